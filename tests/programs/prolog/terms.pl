%on auto top-down
% Type tests, terms taken apart, comparison and sorting.

?- var(_), nonvar(a), atom(a), \+ atom(1), number(1.5), integer(1), \+ integer(1.0), float(1.0).
%> true

?- atomic(a), atomic(1), \+ atomic(f(x)), compound(f(x)), compound([a]), callable(a), callable(f(x)), \+ callable(3).
%> true

?- is_list([]), is_list([a, _]), \+ is_list([a|_]), ground(f(a)), \+ ground(f(_)).
%> true

?- atom([]).
%differs The empty list is a text, as in ISO Prolog.
%> true

?- functor(f(a, b), N, A), functor(x, M, B), functor(1.5, K, C), functor([a], L, D).
%> N = f, A = 2, M = x, B = 0, K = 1.5, C = 0, L = [|], D = 2

?- functor(T, f, 3), functor(U, a, 0), functor(V, 7, 0).
%> T = f(_1,_2,_3), U = a, V = 7

?- catch(functor(_, _, 1), error(E, _), true).
%> E = instantiation_error

?- catch(functor(_, f(a), 1), error(E, _), true).
%> E = type_error(atomic,f(a))

?- arg(2, f(a, b), X), \+ arg(3, f(a, b), _), \+ arg(0, f(a), _).
%> X = b

?- arg(N, f(a, _, c), X).
%> N = 1, X = a
%> N = 2, X = _1
%> N = 3, X = c

?- catch(arg(x, f(a), _), error(E, _), true), catch(arg(1, a, _), error(F, _), true).
%> E = type_error(integer,x), F = type_error(compound,a)

?- f(a, _) =.. L, T =.. [g, 1, _], U =.. [1], a =.. M.
%> L = [f,a,_1], T = g(1,_2), U = 1, M = [a]

?- catch(_ =.. [f|_], error(E, _), true).
%> E = instantiation_error

?- copy_term(f(X, Y, X, a), T).
%> X = _1, Y = _2, T = f(_3,_4,_3,a)

?- term_variables(f(X, g(Y, X), _), L).
%> X = _1, Y = _2, L = [_1,_2,_3]

?- f(X, b) = f(a, Y), f(_) \= g(_), \+ f(_Z) \= f(a).
%> X = a, Y = b

?- X = f(X).

?- f(X, Y) = f(Y, g(X)).

?- unify_with_occurs_check(X, f(Y)), \+ unify_with_occurs_check(Y, g(X)).
%> X = f(_1), Y = _1

?- 1 = 1.0.

?- f(_X) == f(_X), f(_) \== f(_), f(_A, _B) =@= f(_B, _A), f(_A, _A) \=@= f(_A, _B).
%> true

?- subsumes_term(f(_), f(a)), \+ subsumes_term(f(a), f(_)), \+ subsumes_term(f(_X, _X), f(_, _)).
%> true

?- dif(X, a), member(X, [a, b]).
%> X = b

?- compare(A, 1, 1.0), compare(B, a, 1), compare(C, f(b), g(a)), compare(D, g(a), f(a, a)), compare(E, _, 1).
%> A = >, B = >, C = <, D = <, E = <

?- msort([f(x), b, 2, 1.5, a, [1], 2, g(a, b), -3, 'B'], L).
%> L = [-3,1.5,2,2,'B',a,b,f(x),[1],g(a,b)]

?- sort([c, a, b, a], L), sort([], M).
%> L = [a,b,c], M = []

?- sort(0, @>=, [1, 3, 2, 3], L), sort(1, @<, [f(2, a), f(1, b), f(2, c)], M).
%> L = [3,3,2,1], M = [f(1,b),f(2,a)]

?- keysort([b-1, a-2, b-0, a-1], L).
%> L = [a-2,a-1,b-1,b-0]

?- catch(keysort([a], _), error(E, _), true), catch(sort(a, _), error(F, _), true), catch(msort([a|_], _), error(G, _), true).
%> E = type_error(pair,a), F = type_error(list,a), G = instantiation_error

?- length([a, b], N), length(L, 2), length([a|T], 3).
%> N = 2, L = [_1,_2], T = [_3,_4]

?- length(L, N), N >= 2, !.
%> L = [_1,_2], N = 2

?- catch(length(_, -1), error(E, _), true), catch(length([a|b], _), error(F, _), true), catch(length(_, a), error(G, _), true).
%> E = domain_error(not_less_than_zero,-1), F = type_error(list,[a|b]), G = type_error(integer,a)

?- _T = f(_X, _, _X), numbervars(_T, 0, N), format(atom(A), "~w ~q ~p", [_T, _T, _T]).
%> N = 2, A = f(A,B,A) f(A,B,A) f(A,B,A)

?- compound_name_arguments(T, f, [1]), compound_name_arity(f(a, b), N, A).
%> T = f(1), N = f, A = 2

?- X = 1 - (2 - 3), Y = (a :- b, c ; d), Z = - (1), W = - a, V = 1 - -1, U = 2 ** -1, T = (\+ (a, b)).
%> X = 1-(2-3), Y = a:-b,c;d, Z = - 1, W = -a, V = 1- -1, U = 2** -1, T = \+ (a,b)

?- X = 'hello world', Y = [a|b], Z = {a, b}, W = f(:-, ;), V = 'it''s', U = - (- a), T = (a = b).
%> X = hello world, Y = [a|b], Z = {a,b}, W = f(:-,;), V = it's, U = - -a, T = a=b

?- X = 0'a, Y = 0xff, Z = 0b101, W = 1.0e10, V = 1_000_000, U = '\x41\\n'.
%> X = 97, Y = 255, Z = 5, W = 10000000000.0, V = 1000000, U = A

?- functor(T, f, 2), arg(2, T, X), copy_term(g(X, T), Copy).
%> T = f(_1,_2), X = _2, Copy = g(_3,f(_4,_3))

% One call of arg/3 or functor/3 meets its usual case and the others in turn.
?- findall(_N-_X, (member(_N-_T, [1-f(a, b), _-g(c, d), 3-f(a, b), 2-[x, y]]), arg(_N, _T, _X)), L).
%> L = [1-a,1-c,2-d,2-[y]]

?- findall(_T, (member(_T, [f(a), _, g(b), 2.5]), functor(_T, f, 1), arg(1, _T, a)), L).
%> L = [f(a),f(a)]

?- findall(_X, (member(_N, [1, _, 2]), \+ \+ arg(_N, f(a, b), b), once(arg(_N, g(c, d), _X))), L).
%> L = [c,d]
