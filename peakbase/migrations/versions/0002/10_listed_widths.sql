-- The widths that a peak list gives, encoded like its other arrays.
ALTER TABLE peakbase_data.signal ADD width bytea;
ALTER TABLE peakbase_data.signal ALTER width SET STORAGE EXTERNAL;
