ALTER TABLE common_peak
    ADD snr real, ADD reproducibility real, ADD cv real, ADD neighbour_slot integer,
    ADD extrapolated boolean NOT NULL DEFAULT false,
    ADD retention_time float8, ADD low_time float8, ADD high_time float8;

-- With measured cells, the area of the signal that they were measured in.
ALTER TABLE profile ADD tic float8;

CREATE TABLE signal_model (
    peak_set_id integer CONSTRAINT signal_model_pk PRIMARY KEY
        CONSTRAINT signal_model_peak_set_id_fk REFERENCES analysis ON DELETE CASCADE,
    model jsonb NOT NULL DEFAULT '{}'::jsonb,
    measured_peaks integer[] NOT NULL,
    mz float8[] NOT NULL,
    mean real[] NOT NULL
);
ALTER TABLE signal_model ALTER mz SET STORAGE EXTERNAL, ALTER mean SET STORAGE EXTERNAL,
    ALTER mz SET STATISTICS 0, ALTER mean SET STATISTICS 0, ALTER model SET STATISTICS 0;

CREATE OR REPLACE VIEW peakbase.common_peaks AS
SELECT a.name AS peak_set, c.id AS common_peak_id, c.mz, c.low_mz, c.high_mz, c.n_spectra,
       c.snr, c.reproducibility, c.cv, n.id AS neighbour_id, n.mz AS neighbour_mz, c.extrapolated,
       c.retention_time
FROM common_peak c JOIN analysis a ON a.id = c.peak_set_id
LEFT JOIN common_peak n ON n.peak_set_id = c.peak_set_id AND n.slot = c.neighbour_slot;

COMMENT ON COLUMN peakbase.common_peaks.mz IS
    'Its mean aligned m/z in the spectra that defined the peak set; '
    'for a peak that overlaps another or is seldom detected, its place in the mean spectrum.';
COMMENT ON COLUMN peakbase.common_peaks.snr IS
    'Its height in the mean spectrum, over the noise of that mean. NULL unless cells are measured.';
COMMENT ON COLUMN peakbase.common_peaks.reproducibility IS
    'How well replicates agree in rank, up to 1; above 0.7 is good. NULL without replicates.';
COMMENT ON COLUMN peakbase.common_peaks.cv IS
    'The coefficient of variation between replicates, in percent, after TIC normalisation.';
COMMENT ON COLUMN peakbase.common_peaks.neighbour_id IS
    'The common peak whose flank or isotope peak it overlaps, if any.';
COMMENT ON COLUMN peakbase.common_peaks.neighbour_mz IS 'The m/z of that neighbour.';
COMMENT ON COLUMN peakbase.common_peaks.extrapolated IS
    'Whether it lies well outside the calibrants, so that its m/z is less sure.';
COMMENT ON COLUMN peakbase.common_peaks.retention_time IS
    'For LC-MALDI lists, the mean time of its members, in the unit of the files.';
COMMENT ON COLUMN peakbase.peak_members.intensity IS 'Height above the baseline, as in its cell.';
COMMENT ON COLUMN peakbase.matrix_cells.intensity IS 'The height measured in the signal; or, with '
    'cells from noise peaks, that of the peak or strongest noise peak, else 0. NULL if unmeasured.';

CREATE VIEW peakbase.mean_spectra AS
SELECT a.name AS peak_set, p.mz, p.intensity::float8 AS intensity
FROM signal_model m JOIN analysis a ON a.id = m.peak_set_id,
LATERAL unnest(m.mz, m.mean) p (mz, intensity);

COMMENT ON VIEW peakbase.mean_spectra IS
    'The mean of the aligned spectra that defined each peak set whose cells are measured.';
COMMENT ON COLUMN peakbase.mean_spectra.peak_set IS 'The peak set''s name.';
COMMENT ON COLUMN peakbase.mean_spectra.mz IS 'Aligned m/z, four points to a peak width.';
COMMENT ON COLUMN peakbase.mean_spectra.intensity IS 'Height above the baseline, not normalised.';
