/* Korpelevich with `theory` steps on the paper's operator, as one would write it in C.
   Build with -DP=8 or -DP=6.5. The step formula stands as printed. */
#include <math.h>

static double s(double t) {
    if (P == 8) {
        double square = t * t;
        return square * square * square * t;
    }
    return copysign(pow(fabs(t), P - 1), t);
}

static double min(double a, double b) { return a < b ? a : b; }

void run(double *x, long iterations, double alpha, double mu, double K0, double K1, double K2) {
    double x1 = x[0], x2 = x[1], c = 3 * sqrt(2);
    for (long k = 0; k < iterations; k++) {
        double f1 = s(x1) + x2, f2 = s(x2) - x1, n = sqrt(f1 * f1 + f2 * f2);
        double gamma = min(min(min(1 / (4 * mu), 1 / (c * K0)), 1 / (c * K2)),
                           min(1 / n, 1 / (c * K1 * pow(n, alpha))));
        double y1 = x1 - gamma * f1, y2 = x2 - gamma * f2;
        x1 -= gamma * (s(y1) + y2);
        x2 -= gamma * (s(y2) - y1);
    }
    x[0] = x1, x[1] = x2;
}
