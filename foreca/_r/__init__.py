"""The counterparts of the step-by-step functions of R's ForeCA, for those who port a script.

They whiten series, estimate their full spectrum, and search among the whitened series. As in R, `u`
holds whitened series and `f_u` is their normalised spectrum. In shapes, T is the number of rows, n
the number of series and F the number of positive frequencies.
"""
