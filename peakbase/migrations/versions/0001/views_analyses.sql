CREATE VIEW peakbase.peak_sets AS
SELECT a.name AS peak_set,
       (SELECT string_agg(t.name, ', ' ORDER BY t.name)
        FROM analysis_study u JOIN study t ON t.id = u.study_id WHERE u.analysis_id = a.id) AS studies,
       (SELECT count(*) FROM common_peak c WHERE c.peak_set_id = a.id) AS n_peaks,
       (SELECT count(*) FROM profile p WHERE p.peak_set_id = a.id) AS n_spectra,
       a.parameters ->> 'tolerance' AS tolerance, a.created_at, changes(a.id) AS changes, a.parameters
FROM analysis a WHERE a.kind = 'peak-set';

CREATE VIEW peakbase.common_peaks AS
SELECT a.name AS peak_set, c.id AS common_peak_id, c.mz, c.low_mz, c.high_mz, c.n_spectra
FROM common_peak c JOIN analysis a ON a.id = c.peak_set_id;

CREATE VIEW peakbase.alignments AS
SELECT a.name AS peak_set, l.spectrum_id, l.study, l.sample, l.spectrum, p.founding,
       p.shift_ppm IS NOT NULL AS aligned, p.n_anchors, p.shift_ppm, p.residual_ppm,
       p.alignment_failure AS reason
FROM profile p
JOIN analysis a ON a.id = p.peak_set_id
JOIN labelled l ON l.spectrum_id = p.spectrum_id;

CREATE VIEW peakbase.peak_members AS
SELECT a.name AS peak_set, c.id AS common_peak_id, l.spectrum_id, l.spectrum, m.mz,
       warped(m.mz, p.warp_constant, p.warp_root, p.warp_inverse_root, p.warp_low, p.warp_high)
           AS aligned_mz,
       m.intensity, l.study, l.sample, l.role
FROM profile p
JOIN analysis a ON a.id = p.peak_set_id
JOIN labelled l ON l.spectrum_id = p.spectrum_id AND NOT l.excluded
CROSS JOIN LATERAL unnest(p.peak_slots, p.peak_mz, p.peak_intensity) m (slot, mz, intensity)
JOIN common_peak c ON c.peak_set_id = p.peak_set_id AND c.slot = m.slot;

-- OFFSET 0 keeps the work a spectrum at a time, so that each array is unpacked once.
CREATE VIEW peakbase.matrix_cells AS
SELECT a.name AS peak_set, cell.common_peak_id, cell.mz, l.study, l.sample, l.spectrum,
       cell.intensity, cell.origin, l.spectrum_id, l.role
FROM profile p
JOIN analysis a ON a.id = p.peak_set_id
JOIN labelled l ON l.spectrum_id = p.spectrum_id AND NOT l.excluded,
LATERAL (
    SELECT c.id AS common_peak_id, c.mz,
           coalesce(m.intensity, n.intensity::float8,
                    CASE WHEN c.mz < p.low_mz OR c.mz > p.high_mz THEN NULL ELSE 0 END) AS intensity,
           CASE WHEN m.slot IS NOT NULL THEN 'peak'
                WHEN n.slot IS NOT NULL THEN 'noise'
                WHEN c.mz < p.low_mz OR c.mz > p.high_mz THEN 'unmeasured'
                ELSE 'absent' END AS origin
    FROM common_peak c
    LEFT JOIN unnest(p.peak_slots, p.peak_intensity) m (slot, intensity) ON m.slot = c.slot
    LEFT JOIN unnest(p.noise_slots, p.noise_intensity) n (slot, intensity) ON n.slot = c.slot
    WHERE c.peak_set_id = p.peak_set_id
    OFFSET 0
) cell;

CREATE VIEW peakbase.saved_results AS
SELECT a.kind, a.name, a.parameters ->> 'peak_set' AS peak_set, a.created_at, a.version,
       changes(a.id) AS changes, a.parameters
FROM analysis a WHERE a.kind <> 'peak-set';

CREATE VIEW peakbase.comparisons AS
SELECT a.name AS comparison, a.parameters ->> 'peak_set' AS peak_set, k.*, r.data AS details
FROM analysis a JOIN analysis_row r ON r.analysis_id = a.id, LATERAL jsonb_to_record(r.data) k (
    common_peak_id integer, mz float8, n_case integer, n_control integer, present_case integer,
    present_control integer, mean_case float8, mean_control float8, log2_fold_change float8,
    auc float8, p_value float8, q_value float8, presence_p_value float8, exclusive_to text)
WHERE a.kind = 'comparison';
