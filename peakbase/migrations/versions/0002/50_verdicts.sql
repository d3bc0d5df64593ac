CREATE OR REPLACE VIEW peakbase.qc_ranks AS
SELECT a.name AS study, k.*,
       coalesce(r.data ->> 'verdict', CASE WHEN k.passed THEN 'pass' ELSE 'fail' END) AS verdict, n.*
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    sample text, spectrum text, plate text, spot text, role text, score float8, rank integer,
    passed boolean, reason text, remark text, net_tic float8, noise float8, n_peaks integer,
    calibration_error_ppm float8, similarity float8, qc_value float8, polymer_share float8,
    polymer_step float8, excluded boolean),
LATERAL jsonb_to_record(r.data) n (
    summed_snr float8, study_similarity float8, foreign_peak_ratio float8, foreign_peak_mz float8)
WHERE a.kind = 'qc-rank';

COMMENT ON COLUMN peakbase.qc_ranks.remark IS 'Why a spectrum that passed is worth a look; NULL if it is not.';
COMMENT ON COLUMN peakbase.qc_ranks.verdict IS 'pass, look (usable, but worth a look) or fail.';
COMMENT ON COLUMN peakbase.qc_ranks.summed_snr IS 'The summed S/N of its monoisotopic peaks: how much it holds, however bright it is.';
COMMENT ON COLUMN peakbase.qc_ranks.study_similarity IS 'From 0 to 1, to the most alike spectrum of another sample.';
COMMENT ON COLUMN peakbase.qc_ranks.foreign_peak_ratio IS 'The most that a tall peak exceeds what its replicates have there.';
COMMENT ON COLUMN peakbase.qc_ranks.foreign_peak_mz IS 'Where that peak is.';
COMMENT ON VIEW peakbase.qc_drift IS 'The last qc drift of each study (Cairns et al. 2008), one row a QC spectrum outside the reference set; without a pool, one row a study spectrum.';

CREATE VIEW peakbase.qc_findings AS
SELECT a.name AS study, substr(a.kind, 4) AS method, f.finding
FROM analysis a, LATERAL jsonb_array_elements_text(a.summary -> 'warnings') f (finding)
WHERE a.kind IN ('qc-isotopes', 'qc-rank', 'qc-drift', 'qc-replicates');

COMMENT ON VIEW peakbase.qc_findings IS 'What quality control found of whole plates and studies, one row a finding.';
COMMENT ON COLUMN peakbase.qc_findings.study IS 'The study''s name.';
COMMENT ON COLUMN peakbase.qc_findings.method IS 'The method that found it: rank or drift.';
COMMENT ON COLUMN peakbase.qc_findings.finding IS 'The fault, in words.';
