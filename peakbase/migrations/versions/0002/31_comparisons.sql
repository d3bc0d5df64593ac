CREATE OR REPLACE VIEW peakbase.comparisons AS
SELECT a.name AS comparison, a.parameters ->> 'peak_set' AS peak_set, k.*, r.data AS details,
       a.parameters ->> 'test' AS test, a.parameters ->> 'normalize' AS "normalize", n.*
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    common_peak_id integer, mz float8, n_case integer, n_control integer, present_case integer,
    present_control integer, mean_case float8, mean_control float8, log2_fold_change float8,
    auc float8, p_value float8, q_value float8, presence_p_value float8, exclusive_to text),
LATERAL jsonb_to_record(r.data) n (
    log2_fold_change_low float8, log2_fold_change_high float8, largest_log2_fold_change float8,
    rank_correlation float8, log2_slope float8, unresolved_from_mz float8)
WHERE a.kind = 'comparison';

COMMENT ON COLUMN peakbase.comparisons.test IS 'wilcoxon, exact, linear or welch.';
COMMENT ON COLUMN peakbase.comparisons."normalize" IS 'How each spectrum was scaled: none, tic, median or pqn.';
COMMENT ON COLUMN peakbase.comparisons.log2_fold_change_low IS 'The lower end of its 95% interval.';
COMMENT ON COLUMN peakbase.comparisons.log2_fold_change_high IS 'The upper end of its 95% interval.';
COMMENT ON COLUMN peakbase.comparisons.largest_log2_fold_change IS 'Of three or more groups, the highest over the lowest.';
COMMENT ON COLUMN peakbase.comparisons.rank_correlation IS 'Of a trend, Spearman''s correlation of intensity with the number.';
COMMENT ON COLUMN peakbase.comparisons.log2_slope IS 'Of a trend, the log2 fold change for each unit of the number.';
COMMENT ON COLUMN peakbase.comparisons.unresolved_from_mz IS 'The overlapping neighbour that this hit cannot be told from.';
