/* As much of the C library as csrc uses, for a syntax check with no Windows SDK. */
double sqrt(double);
