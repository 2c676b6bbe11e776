% Facts that only clause/2, retract/1 or an asserted rule names.
%on top-down
:- dynamic counter/1, rule/1, orphan/1.
counter(0).
next(N) :- retract(counter(M)), N is M + 1, assertz(counter(N)).

parent(a, b).
parent(b, c).
grandparent(X, Z) :- parent(X, Y), parent(Y, Z).
solve(true) :- !.
solve((A, B)) :- !, solve(A), solve(B).
solve(Head) :- clause(Head, Body), solve(Body).

?- next(A), next(B).
%> A = 1, B = 2
?- solve(grandparent(a, Z)).
%> Z = c
?- assertz((rule(X) :- parent(X, _))), findall(_Y, rule(_Y), All), X = x.
%> X = x, All = [a,b]
?- assertz((orphan(_X) :- \+ parent(_X, _))), orphan(a).
