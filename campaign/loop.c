/* The true plant, in double, under an exported governor. `c_loop.py` describes the arrays. */
#include "gov.c"

enum { N = gov_PERIOD, STATES = gov_STATES, INPUTS = gov_INPUTS, STEP = 0, HOLD = 1 };

static gov_state governor;

void start(const double *v0)
{
    gov_real v[INPUTS];
    for (int i = 0; v0 && i < INPUTS; ++i) v[i] = (gov_real)v0[i];
    if (v0) gov_init_from(&governor, v);
    else gov_init(&governor);
}

void play(long ticks, long first, long size, long delay, const long long *call,
          const long long *member, const double *steps, const double *x_size,
          const double *x_offset, const double *v_size, const double *v_trim,
          const double *reference, double *z, double *sent, long long *status, long long *mismatch)
{
    for (long t = 0; t < ticks; ++t, z += size) {
        const unsigned k = (unsigned)((first + t) % N);
        const double *step = steps + (member[t] * N + k) * STATES * size;
        gov_real x[STATES], r[INPUTS], v[INPUTS];
        for (int i = 0; i < STATES; ++i) x[i] = (gov_real)(*x_offset++ + x_size[i] * z[i]);
        for (int i = 0; i < INPUTS; ++i) r[i] = (gov_real)*reference++;
        if (call[t] == STEP) {
            status[t] = gov_step(&governor, k, x, r, v);
            mismatch[t] = gov_mismatch(&governor) != 0;
        } else if (call[t] == HOLD) {
            gov_hold(&governor, k, v);
        } else {
            gov_state copy = governor;
            gov_hold(&copy, k, v);
        }
        for (int i = 0; i < INPUTS; ++i) {
            *sent++ = v[i];
            z[delay * size + STATES + i] = (v[i] - *v_trim++) / v_size[i];
        }
        for (int i = 0; i < STATES; ++i)
            for (long j = 0; j < size; ++j) z[size + i] += *step++ * z[j];
    }
}
