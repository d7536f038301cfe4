/* Korpelevich's method with the policy `theory`, on the paper's operator, as one would write it
   in C. benchmarks/solver.py compares the speed of the compiled solver with it.

   The operator is F(x) = (s(x1) + x2, s(x2) - x1), with s(t) = sign(t) |t|^(P-1). Build with -DP=8
   or -DP=6.5. The step size gamma is the paper's formula, and alpha, mu and the K's are its
   constants. `run` overwrites the start x with the last iterate. */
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
        double f1 = s(x1) + x2, f2 = s(x2) - x1, norm = sqrt(f1 * f1 + f2 * f2);
        double gamma = min(min(min(1 / (4 * mu), 1 / (c * K0)), 1 / (c * K2)),
                           min(1 / norm, 1 / (c * K1 * pow(norm, alpha))));
        double y1 = x1 - gamma * f1, y2 = x2 - gamma * f2;
        x1 -= gamma * (s(y1) + y2);
        x2 -= gamma * (s(y2) - y1);
    }
    x[0] = x1, x[1] = x2;
}
