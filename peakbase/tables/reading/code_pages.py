"""The likeliest code page of text that is not Unicode and does not say what it is."""

import re

_CANDIDATES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "cp1252",
]
# The letters that make up about nine tenths of each script's text.
_COMMON_LETTERS = {
    "cp1251": "оеаинтсрвлкмдпуяыьбзгйі",
    "cp1253": "αοετινσςρκπυηλμάέίόήγ",
    "cp1255": "יוהלארתבמשנעםקדח",
    "cp1256": "اليمونرتبةعدسفهكقحأ",
    "cp949": "가간강거검결경계고과관교구군그기나남내는다단대도동두라로료르리립마만명모"
    "무문미바반병보부"
    "비사산상생서선성세소수스시신실아안암액양어없여연영오요용우울원위유은을음의이인일자장전정제조종"
    "주중증지진질청체치타하한함합항해험혈호화환후",
}
# The first bytes of the everyday characters, which each of these standards puts together.
_EVERYDAY = {
    "gb18030": (0xB0, 0xD7, 0xA1),
    "cp932": (0x82, 0x98, 0x40),
    "cp950": (0xA4, 0xC6, 0x40),
}
# Text in one such code page often passes for everyday text in another, so it counts for less.
_EVERYDAY_WEIGHT = 0.8
_CONVINCING = 0.7


def likely_code_page(data: bytes) -> str:
    """Western text has an accent here and there; other scripts have whole words above ASCII."""
    sample = data[:100_000]
    if re.search(rb"[\x80-\xff]{4}", sample):
        # A sheet repeats a few words, which is too little for statistics on pairs of letters.
        scores = {name: _usualness(sample, name) for name in (*_COMMON_LETTERS, *_EVERYDAY)}
        if max(scores.values()) >= _CONVINCING:
            return max(scores, key=lambda name: scores[name])
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_CANDIDATES).best():
            return best.encoding
    # These bytes are accented letters on a Macintosh, and unassigned or punctuation on Windows.
    if re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\x80\x86-\x89][a-z]", sample) or (
        b"\r" in sample and b"\n" not in sample and re.search(rb"[\x80-\x9f]", sample)
    ):
        return "mac_roman"
    return "cp1252"


def _usualness(sample: bytes, code_page: str) -> float:
    """The share of the characters beyond ASCII that are common ones, read in this code page."""
    words = set(re.findall(r"[^\x00-\x7f]+", sample.decode(code_page, "replace")))
    if code_page in _COMMON_LETTERS:
        # Capitals within a word are what another script's bytes look like.
        letters = "".join(word[0].lower() + word[1:] for word in words)
        return sum(letter in _COMMON_LETTERS[code_page] for letter in letters) / len(letters)
    low, high, least_second = _EVERYDAY[code_page]
    pairs = [letter.encode(code_page, "replace") for word in words for letter in word]
    everyday = sum(len(p) == 2 and low <= p[0] <= high and p[1] >= least_second for p in pairs)
    return _EVERYDAY_WEIGHT * everyday / len(pairs)
