"""Small simulated instrument files, written from the formats' descriptions."""

import base64
import zlib

import numpy as np
import openpyxl

FLEX = {"DELAY": 21021, "DW": 2, "ML1": 2322804.1076, "ML2": 274.0992, "ML3": -0.0012988}
FTICR = {"ML1": 1.4438e8, "ML2": 12.1, "ML3": 0.0, "SW_h": 200000.0, "AQ_mod": 0}
ACCESSIONS = {"<f4": 1000521, "<f8": 1000523, "<i4": 1000519, "<i8": 1000522}


def profile(n_points=400):
    """A time-of-flight axis with one peak on a noisy floor."""
    index = np.arange(n_points)
    counts = 500 * np.exp(-(((index - n_points // 2) / 4) ** 2))
    counts += np.random.default_rng(1).poisson(20, n_points)
    return (31.7 + index * 0.0016) ** 2, counts.astype(np.int32)


def peak_list(n_peaks=40):
    random = np.random.default_rng(2)
    return np.sort(random.uniform(900, 4000, n_peaks)), random.uniform(10, 9000, n_peaks)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def acqu_text(parameters):
    lines = [f"##${key}= {value} " for key, value in parameters.items() if value is not None]
    return "\r\n".join(["##TITLE=  XMASS Parameter file", "##JCAMPDX=  5.0", *lines, "##END=\r\n"])


def write_flex(folder, counts=None, acqu="acqu", **parameters):
    """A parameter set to None is left out."""
    counts = profile()[1] if counts is None else counts
    parameters = {"TD": len(counts), "BYTORDA": 0, **FLEX, **parameters}
    write(folder / acqu, acqu_text(parameters).encode("latin-1"))
    order = ">i4" if parameters["BYTORDA"] == 1 else "<i4"
    return write(folder / "fid", np.asarray(counts).astype(order).tobytes())


def write_transient(folder, frequency=100_000.0, spelling="elements", n_points=4096, **parameters):
    """`spelling` is elements, attributes, acqus, or None for a folder without parameters."""
    parameters = {"TD": n_points, "BYTORDA": 0, "MW_low": 800, "MW_high": 4000} | FTICR | parameters
    time = np.arange(n_points) / (2 * parameters["SW_h"])
    signal = np.rint(1e4 * np.cos(2 * np.pi * frequency * time))
    if spelling == "acqus":
        write(folder / "acqus", acqu_text(parameters))
    elif spelling:
        start = "<param><name>{}</name>" if spelling == "elements" else '<param name="{}">'
        body = "".join(
            f"{start.format(k)}<value>{v}</value></param>" for k, v in parameters.items()
        )
        method = f"<?xml version='1.0'?><method><paramlist>{body}</paramlist></method>"
        write(folder / "run.m" / "apexAcquisition.method", method)
    return write(folder / "fid", signal.astype(">i4" if parameters["BYTORDA"] else "<i4").tobytes())


def columns_text(*columns, header="mz,intensity", separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def encoded(values, dtype, compress=False):
    data = np.asarray(values).astype(dtype).tobytes()
    return base64.b64encode(zlib.compress(data) if compress else data).decode()


def term(number, value=""):
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="term" value="{value}"/>'


def mzml_array(values, meaning, dtype="<f8", compress=False, declared=None):
    terms = term(ACCESSIONS[declared or dtype]) + term(1000574 if compress else 1000576)
    binary = encoded(values, dtype, compress)
    return f"<binaryDataArray>{terms}{term(meaning)}<binary>{binary}</binary></binaryDataArray>"


def mzml_spectrum(mz, intensity, scan=1, level=1, centroid=False, extra="", **encoding):
    return (
        f'<spectrum id="scan={scan}" defaultArrayLength="{len(mz)}">{term(1000511, level)}'
        f"{term(1000127 if centroid else 1000128)}<binaryDataArrayList>{extra}"
        f"{mzml_array(mz, 1000514, **encoding)}{mzml_array(intensity, 1000515, **encoding)}"
        "</binaryDataArrayList></spectrum>\n"
    )


def mzml_text(*spectra, head=""):
    return (
        f'<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">{head}'
        '<run id="r" startTimeStamp="2020-03-04T05:06:07"><spectrumList>\n'
        f"{''.join(spectra)}</spectrumList></run></mzML>\n"
    )


def mzxml_scan(mz, intensity, scan=1, level=1, bits=64, compress=False, declared=None, inner=""):
    pairs = encoded(np.column_stack([mz, intensity]), f">f{bits // 8}", compress)
    return (
        f'<scan num="{scan}" msLevel="{level}" peaksCount="{len(mz)}">'
        f'<peaks precision="{declared or bits}" byteOrder="network" contentType="m/z-int" '
        f'compressionType="{"zlib" if compress else "none"}">{pairs}</peaks>{inner}</scan>\n'
    )


def mzxml_text(*scans):
    return f'<?xml version="1.0"?>\n<mzXML><msRun>\n{"".join(scans)}</msRun></mzXML>\n'


def mzdata_text(mz, intensity, endian="little"):
    def data(values):
        binary = encoded(values, "<f8" if endian == "little" else ">f8")
        return f'<data precision="64" endian="{endian}" length="{len(values)}">{binary}</data>'

    return (
        '<mzData version="1.05"><spectrumList><spectrum id="1"><spectrumDesc><spectrumSettings>'
        '<spectrumInstrument msLevel="1"/></spectrumSettings></spectrumDesc>'
        f"<mzArrayBinary>{data(mz)}</mzArrayBinary>"
        f"<intenArrayBinary>{data(intensity)}</intenArrayBinary></spectrum></spectrumList></mzData>"
    )


def ciphergen_text(counts, extra="", **constants):
    constants = {"U": 20000, "A": 3e8, "B": 0.001, "T0": 2e-8} | constants
    body = "".join(f"<massCalibration{k}>{v}</massCalibration{k}>" for k, v in constants.items())
    return (
        "<spectrum><acquisitionInfo><setting><digitizerRate>2.5e+008</digitizerRate></setting>"
        f"</acquisitionInfo><processingParameters><massCalibration>{body}{extra}</massCalibration>"
        "</processingParameters><tofData><tofDataSamples>"
        f"{' '.join(map(str, counts))}</tofDataSamples></tofData></spectrum>"
    )


def peaks_xml(root, pattern, *columns):
    body = "\n".join(pattern.format(*row) for row in zip(*columns, strict=True))
    return f'<?xml version="1.0"?>\n<{root}>\n{body}</{root.split()[0]}>\n'


def write_workbook(path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def msd_text(mz, intensity, peaks=""):
    arrays = "".join(
        f'<{tag} precision="64" compression="zlib" endian="little">'
        f"{encoded(values, '<f8', True)}</{tag}>"
        for tag, values in (("mzArray", mz), ("intArray", intensity))
        if len(mz)
    )
    return (
        f'<?xml version="1.0"?>\n<mSD version="2.2"><spectrum points="{len(mz)}" polarity="-1">'
        f"{arrays}</spectrum><peaklist>{peaks}</peaklist></mSD>"
    )


def mgf_text(mz, intensity, settings=""):
    return (
        f"BEGIN IONS\n{settings}{columns_text(mz, intensity, header=None, separator=' ')}END IONS\n"
    )


def data_analysis_text(mz, intensity):
    points = ",".join(f"{one} {height}" for one, height in zip(mz, intensity, strict=True))
    return f"0.01,+,MALDI,ms1,-,line,500.0-5000.0,{len(mz)},{points}\n"


def shimadzu_text(mz, intensity):
    table = columns_text(mz, intensity, header="m/z\tAbsolute Intensity", separator="\t")
    return (
        "[Header]\nOutput Date\t2024/01/31\n\n[Sample Information]\nSample Name\tserum 7\n\n"
        f"[MS Chromatogram]\n0.1\t5\n\n[MS Spectrum]\n# of Peaks\t{len(mz)}\n{table}"
    )
