COMMENT ON VIEW peakbase.alignments IS 'How each spectrum was aligned to a peak set.';
COMMENT ON COLUMN peakbase.alignments.aligned IS 'Whether its masses were shifted to fit.';
COMMENT ON COLUMN peakbase.alignments.n_anchors IS 'Shared peaks that the alignment rests on.';
COMMENT ON COLUMN peakbase.alignments.residual_ppm IS 'Their scatter after alignment.';
COMMENT ON COLUMN peakbase.peak_members.aligned_mz IS 'After the spectrum''s alignment.';
COMMENT ON COLUMN peakbase.common_peaks.n_spectra IS
    'Of the spectra that defined the peak set, those that have the peak.';
