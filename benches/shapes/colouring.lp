% mode: brave
% A repair keeps all the colours that it can. The query asks for one with a clash.
{ kept(V,C) } :- colour(V,C).
blocked(V,C) :- colour(V,C), kept(V,D), C != D.
blocked(A,C) :- edge(A,B), kept(B,C).
blocked(B,C) :- edge(A,B), kept(A,C).
:- kept(V,C), blocked(V,C).
:- colour(V,C), not kept(V,C), not blocked(V,C).
clash :- edge(A,B), kept(A,C), kept(B,C).
answer(false) :- not clash.
answer(true) :- clash.
#show answer/1.
