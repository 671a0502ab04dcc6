"""Logs in Excel, Parquet, MATLAB and NumPy files. Their cells go to the one table reader."""
