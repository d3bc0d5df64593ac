CREATE VIEW peakbase.qc_isotopes AS
SELECT a.name AS study, k.*
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    sample text, spectrum text, plate text, qc_value float8, rank integer, passed boolean,
    reason text, spot text, role text, cutoff float8, n_peptides integer, excluded boolean)
WHERE a.kind = 'qc-isotopes';

CREATE VIEW peakbase.qc_ranks AS
SELECT a.name AS study, k.*
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    sample text, spectrum text, plate text, spot text, role text, score float8, rank integer,
    passed boolean, reason text, remark text, net_tic float8, noise float8, n_peaks integer,
    calibration_error_ppm float8, similarity float8, qc_value float8, polymer_share float8,
    polymer_step float8, excluded boolean)
WHERE a.kind = 'qc-rank';

CREATE VIEW peakbase.qc_drift AS
SELECT a.name AS study, k.*
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    spectrum text, plate text, distance float8, p_value float8, residual float8, flagged boolean,
    reason text, spot text, run_order integer, shape float8, intensity_ratio float8,
    noise_ratio float8, shift_ppm float8, new_peak_ratio float8, new_peak_mz float8)
WHERE a.kind = 'qc-drift';

CREATE VIEW peakbase.qc_replicates AS
SELECT a.name AS study, k.*
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    sample text, spectrum_a text, spectrum_b text, segment integer, low_mz float8, high_mz float8,
    tic_cv float8, normalized_tic_cv float8, peak_intensity_cv float8, peak_count_cv float8,
    percent_different float8, tic_flag boolean, normalized_tic_flag boolean,
    peak_intensity_flag boolean, peak_count_flag boolean, n_flags integer, excess float8,
    flagged boolean, shift_ppm float8, noise_ratio float8, lone_peak_ratio float8, reason text,
    best_pair boolean, measure_again boolean)
WHERE a.kind = 'qc-replicates';

CREATE VIEW peakbase.qc_variance AS
SELECT a.name AS peak_set, a.parameters ->> 'method' AS method, k.*
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    mz float8, component text, variance float8, percent float8, low float8, high float8,
    r_hat float8, common_peak_id integer)
WHERE a.kind = 'qc-variance';
