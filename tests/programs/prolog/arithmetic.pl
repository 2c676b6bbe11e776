%on auto top-down

error_of(Goal, Error) :- catch((Goal, Error = none), error(Error, _), true).

?- A is 7 / 2, B is 8 / 2, C is -7 // 2, D is -7 mod 2, E is -7 rem 2, F is -7 div 2, G is 7 mod -2.
%> A = 3.5, B = 4, C = -3, D = 1, E = -1, F = -4, G = -1

?- A is 2 ** 10, B is 2 ^ 10, C is 2 ** -1, D is 2.0 ** 3, E is 2 ** 0.5, F is 0 ^ 0, G is -1 ^ -3.
%> A = 1024, B = 1024, C = 0.5, D = 8.0, E = 1.4142135623730951, F = 1, G = -1

?- A is min(1, 2.0), B is max(1, 2.0), C is abs(-3), D is sign(-2.5), E is gcd(12, 18), F is - (3).
%> A = 1, B = 2.0, C = 3, D = -1.0, E = 6, F = -3

?- A is round(2.5), B is round(-2.5), C is truncate(-2.7), D is floor(-2.1), E is ceiling(2.1), F is integer(2.5).
%> A = 3, B = -3, C = -2, D = -3, E = 3, F = 3

?- A is 5 /\ 3, B is 5 \/ 3, C is 5 xor 3, D is \ 5, E is 1 << 40, F is -16 >> 2, G is msb(1000).
%> A = 1, B = 7, C = 6, D = -6, E = 1099511627776, F = -4, G = 9

?- A is sqrt(16), B is exp(0), C is log(1), D is sin(0), E is atan2(1, 1), F is pi, H is float(3).
%> A = 4.0, B = 1.0, C = 0.0, D = 0.0, E = 0.7853981633974483, F = 3.141592653589793, H = 3.0

?- A is float_integer_part(2.5), B is float_fractional_part(2.5), C is copysign(2.0, -0.5).
%> A = 2.0, B = 0.5, C = -2.0

?- X is 0.1 + 0.2, Y is 1.0e100, Z is 1.0e-7, W is 1.0e15.
%> X = 0.30000000000000004, Y = 1.0e+100, Z = 1.0e-7, W = 1.0e+15

?- X is 4611686018427387904 + 4611686018427387903, Y is X - X, Z is X // 2 ** 60.
%> X = 9223372036854775807, Y = 0, Z = 7

?- X is 288230376151711743 + 1, X =:= 2 ** 58, X == 288230376151711744, Y is X - 1.
%> X = 288230376151711744, Y = 288230376151711743

?- _E = 1 + 2 * _Y, _Y = 3, X is _E * 2.
%> X = 14

?- X is [3] + 1.
%differs A list is not a number.
%! expected a number

?- 1 =:= 1.0, 1 < 1.5, 2 >= 2, 1 + 1 =\= 3, \+ 1.0 is 1.
%> true

?- error_of(_ is 1 / 0, A), error_of(_ is 1 mod 0, B), error_of(_ is sqrt(-1), C), error_of(_ is 1.0e308 * 10, D).
%> A = evaluation_error(zero_divisor), B = evaluation_error(zero_divisor), C = evaluation_error(undefined), D = evaluation_error(float_overflow)

?- error_of(_ is foo + 1, A), error_of(_ is f(1), B), error_of(_ is _ + 1, C), error_of(1 < a, D).
%> A = type_error(evaluable,foo/0), B = type_error(evaluable,f/1), C = instantiation_error, D = type_error(evaluable,a/0)

?- error_of(_ is 1.5 mod 2, A), error_of(_ is 1 << 1.0, B), error_of(_ is 2 ^ -1, C).
%> A = type_error(integer,1.5), B = type_error(integer,1.0), C = none

?- error_of(_ is 2 ** 64, E).
%differs Integers have 64 bits.
%> E = evaluation_error(int_overflow)

?- error_of(a < b, E).
%differs Two texts are compared by code point.
%> E = none

?- succ(3, A), succ(B, 4), \+ succ(_, 0), plus(1, 2, C), plus(1, D, 5), plus(E, 2, 1).
%> A = 4, B = 3, C = 3, D = 4, E = -1

?- error_of(succ(a, _), A), error_of(succ(-1, _), B), error_of(between(1, a, _), C), error_of(between(_, 1, _), D).
%> A = type_error(integer,a), B = domain_error(not_less_than_zero,-1), C = type_error(integer,a), D = instantiation_error

?- plus(X, Y, 1).
%differs plus/3 enumerates.
%> X = 1, Y = 0
%> X = 0, Y = 1

?- between(1, 3, X).
%> X = 1
%> X = 2
%> X = 3

?- between(3, 1, X).

?- X = 288230376151711743, A is X + 1, B is A - 1, C is -1 - X, D is C - 1, E is X - C, A > X, D < C.
%> X = 288230376151711743, A = 288230376151711744, B = 288230376151711743, C = -288230376151711744, D = -288230376151711745, E = 576460752303423487
