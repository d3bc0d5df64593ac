CREATE VIEW peakbase.models AS
SELECT a.name AS model, a.parameters ->> 'peak_set' AS peak_set, a.parameters ->> 'by' AS field,
       a.parameters ->> 'case' AS case_group, a.parameters ->> 'control' AS control_group,
       a.parameters ->> 'normalize' AS "normalize", (a.parameters ->> 'threshold')::float8 AS threshold,
       (SELECT count(DISTINCT r.data -> 'common_peak_id') FROM analysis_row r
        WHERE r.analysis_id = a.id AND (r.data ->> 'weight')::float8 <> 0) AS n_peaks,
       k.*, a.created_at, a.version, changes(a.id) AS changes, a.parameters,
       a.summary -> 'normaliser' AS normalisation
FROM analysis a, LATERAL jsonb_to_record(a.summary -> 'performance') k (
    n_samples integer, auc float8, auc_low float8, auc_high float8, sensitivity float8,
    sensitivity_low float8, sensitivity_high float8, specificity float8, specificity_low float8,
    specificity_high float8, permutation_p_value float8)
WHERE a.kind = 'model';

COMMENT ON VIEW peakbase.models IS 'Each panel that classify saved, with its cross-validated figures.';
COMMENT ON COLUMN peakbase.models.model IS 'Its name.';
COMMENT ON COLUMN peakbase.models.peak_set IS 'The peak set whose common peaks it weighs.';
COMMENT ON COLUMN peakbase.models.field IS 'The label that it predicts.';
COMMENT ON COLUMN peakbase.models.case_group IS 'The group that a high score stands for. NULL with more than two.';
COMMENT ON COLUMN peakbase.models.control_group IS 'The group that a low score stands for.';
COMMENT ON COLUMN peakbase.models."normalize" IS 'How each spectrum is scaled: none, tic, median or pqn.';
COMMENT ON COLUMN peakbase.models.threshold IS 'The score from which a sample is called a case.';
COMMENT ON COLUMN peakbase.models.n_peaks IS 'Common peaks that have a weight.';
COMMENT ON COLUMN peakbase.models.n_samples IS 'Samples that it was fitted to.';
COMMENT ON COLUMN peakbase.models.auc IS 'The area under the ROC curve of the cross-validated scores.';
COMMENT ON COLUMN peakbase.models.auc_low IS 'The lower end of its 95% interval.';
COMMENT ON COLUMN peakbase.models.auc_high IS 'The upper end of its 95% interval.';
COMMENT ON COLUMN peakbase.models.sensitivity IS 'The share of cases called cases; of more groups, their mean.';
COMMENT ON COLUMN peakbase.models.sensitivity_low IS 'The lower end of its 95% interval.';
COMMENT ON COLUMN peakbase.models.sensitivity_high IS 'The upper end of its 95% interval.';
COMMENT ON COLUMN peakbase.models.specificity IS 'The share of controls called controls; of more groups, their mean.';
COMMENT ON COLUMN peakbase.models.specificity_low IS 'The lower end of its 95% interval.';
COMMENT ON COLUMN peakbase.models.specificity_high IS 'The upper end of its 95% interval.';
COMMENT ON COLUMN peakbase.models.permutation_p_value IS 'How often shuffled labels did as well.';
COMMENT ON COLUMN peakbase.models.created_at IS 'When it was saved.';
COMMENT ON COLUMN peakbase.models.version IS 'The version of peakbase that fitted it.';
COMMENT ON COLUMN peakbase.models.changes IS 'How its inputs have changed since. NULL if they have not.';
COMMENT ON COLUMN peakbase.models.parameters IS 'Every setting that it was fitted with.';
COMMENT ON COLUMN peakbase.models.normalisation IS 'The level and reference profile that spectra are scaled to.';

CREATE VIEW peakbase.model_peaks AS
SELECT a.name AS model, k.common_peak_id, k.mz, k."group" AS group_name, k.weight, k.chosen,
       k.pedestal, k.centre, k.scale,
       -- Of two groups only the last has an intercept, so they are counted from the end.
       (SELECT (a.parameters -> 'intercepts' ->> (g.at - 1 - jsonb_array_length(a.parameters -> 'groups'))::int)::float8
        FROM jsonb_array_elements_text(a.parameters -> 'groups') WITH ORDINALITY g (name, at)
        WHERE g.name = k."group") AS intercept
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    common_peak_id integer, mz float8, "group" text, weight float8, chosen float8, pedestal float8,
    centre float8, scale float8)
WHERE a.kind = 'model';

COMMENT ON VIEW peakbase.model_peaks IS 'The peaks that a saved panel, or any of its folds, chose.';
COMMENT ON COLUMN peakbase.model_peaks.model IS 'The model''s name.';
COMMENT ON COLUMN peakbase.model_peaks.common_peak_id IS 'Joins to common_peaks.';
COMMENT ON COLUMN peakbase.model_peaks.mz IS 'The common peak''s m/z.';
COMMENT ON COLUMN peakbase.model_peaks.group_name IS 'The group that a positive weight speaks for.';
COMMENT ON COLUMN peakbase.model_peaks.weight IS
    'Log odds for each unit of (log2(intensity + pedestal) - centre) / scale, kept within 4. 0 if not in the panel.';
COMMENT ON COLUMN peakbase.model_peaks.chosen IS 'The share of cross-validation folds whose panel had it.';
COMMENT ON COLUMN peakbase.model_peaks.pedestal IS 'Added to the normalised intensity before the logarithm.';
COMMENT ON COLUMN peakbase.model_peaks.centre IS 'The mean of that logarithm in the samples fitted to.';
COMMENT ON COLUMN peakbase.model_peaks.scale IS 'Its standard deviation in them.';
COMMENT ON COLUMN peakbase.model_peaks.intercept IS 'The group''s log odds with every peak at its centre.';

CREATE VIEW peakbase.model_scores AS
SELECT a.name AS model, k.study, k.sample, k."group" AS group_name, k.score, k.predicted, r.data AS details
FROM analysis a, LATERAL jsonb_array_elements(a.summary -> 'scores') r (data),
LATERAL jsonb_to_record(r.data) k (study text, sample text, "group" text, score float8, predicted text)
WHERE a.kind = 'model';

COMMENT ON VIEW peakbase.model_scores IS 'The cross-validated score of each sample that a saved panel was fitted to.';
COMMENT ON COLUMN peakbase.model_scores.model IS 'The model''s name.';
COMMENT ON COLUMN peakbase.model_scores.study IS 'The sample''s study, as it was named then.';
COMMENT ON COLUMN peakbase.model_scores.sample IS 'The sample''s name then.';
COMMENT ON COLUMN peakbase.model_scores.group_name IS 'Its label then, in the field that the model predicts.';
COMMENT ON COLUMN peakbase.model_scores.score IS 'From 0 to 1: for the case, or with more groups for the predicted one.';
COMMENT ON COLUMN peakbase.model_scores.predicted IS 'The group that its score calls it.';
COMMENT ON COLUMN peakbase.model_scores.details IS 'The whole row, with a score for each of several groups.';
