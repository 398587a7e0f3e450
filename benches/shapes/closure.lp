% The closure, as `repair` gives it.
closed(X,Y) :- edge(X,Y).
closed(X,Z) :- closed(X,Y), closed(Y,Z).
answer(X,Y) :- closed(X,Y), not edge(X,Y).
#show answer/2.
