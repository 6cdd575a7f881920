// Elementary functions that give the same bits on every CPU.
//
// glibc picks its exp, log and cos by the CPU's features, and they round
// differently. These use only +, -, *, / and sqrt, which IEEE 754 fixes. They
// are accurate to a few units in the last place, and treat NaN and the
// infinities as their <cmath> namesakes do.
#pragma once

#include <span>

namespace deopt::math {

double Exp(double x);
double Log(double x);

// `base` must not be negative. The relative error grows with |exponent * log(base)|.
double Pow(double base, double exponent);

// The same results in place, and sooner, since the CPU can work on several at once.
void ExpOfEach(std::span<double> values);
void PowOfEach(std::span<double> bases, double exponent);

double Tanh(double x);

// cos(2 pi turns) and sin(2 pi turns), exact at every quarter turn.
double CosTurns(double turns);
double SinTurns(double turns);

// The absolute error grows as 1e-16 |radians|.
double Cos(double radians);
double Sin(double radians);

}  // namespace deopt::math
