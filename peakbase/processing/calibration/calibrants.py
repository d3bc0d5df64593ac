"""Calibrant lists that a recipe can name. All are monoisotopic MH+."""

BUILT_IN: dict[str, tuple[float, ...]] = {
    # Tryptic peptides of beta actin, P60709 (Titulaer, 2008).
    "actin": (1198.70545, 1515.74913, 1790.89186, 2215.06990, 3183.61423),
    # Autolysis of porcine trypsin. Bantscheff (2002) prints 842.5100 and 2211.1046, which
    # count the charge as a hydrogen atom and so are an electron too heavy.
    "trypsin": (
        842.50943,  # VATVSLPR
        2211.10404,  # LGEHNIDVLEGNEQFINAAK
    ),
    # Nicolardi (2010) lists 1465.8, 1778.1, 1865.2, 2602.5 and 2931.5, about 100 ppm too high,
    # and names only the first. These are calculated from the serum peptides known at those m/z.
    "serum": (
        1465.65538,  # DSGEGDFLAEGGGVR, fibrinopeptide A less its first residue
        1777.97078,  # SKITHRIHWESASLL, complement C3f
        1865.00281,  # SSKITHRIHWESASLL, complement C3f
        2602.31074,  # AVPPNNSNAAEDDLPTVELQGVVPR, factor XIII A chain
        2931.29152,  # SSSYSKQFTSSTSYNRGDSTFESKSY, fibrinogen alpha chain
    ),
}
