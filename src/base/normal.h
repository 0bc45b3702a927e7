/* The standard normal distribution, with full relative accuracy in the tails. */
#ifndef NGC_BASE_NORMAL_H
#define NGC_BASE_NORMAL_H

double ngc_normal_density(double z);
double ngc_normal_cdf(double z);      /* the upper tail is ngc_normal_cdf(-z) */
double ngc_normal_quantile(double p); /* -inf at 0 and inf at 1 */

#endif
