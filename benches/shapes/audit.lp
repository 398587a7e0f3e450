% A repair keeps all the memberships that it can, without giving a user both rights.
under(T,T) :- member(_,T).
under(T,P) :- under(T,G), nest(G,P).
all(U,G) :- member(U,T), under(T,G).
torn(U) :- all(U,"pay"), all(U,"approve").
{ kept(U,T) } :- member(U,T), torn(U).
kept(U,T) :- member(U,T), not torn(U).
in(U,G) :- kept(U,T), under(T,G).
:- in(U,"pay"), in(U,"approve").
would(U,T,G) :- member(U,T), torn(U), under(T,G), G = ("pay"; "approve").
would(U,T,G) :- member(U,T), torn(U), in(U,G), G = ("pay"; "approve").
blocked(U,T) :- would(U,T,"pay"), would(U,T,"approve").
:- member(U,T), not kept(U,T), not blocked(U,T).
answer(U) :- in(U,"admin").
#show answer/1.
