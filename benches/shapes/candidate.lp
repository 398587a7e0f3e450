% A candidate that deletes nothing is a repair exactly if it is the closure.
closed(X,Y) :- edge(X,Y).
closed(X,Z) :- closed(X,Y), closed(Y,Z).
differs :- closed(X,Y), not candidate(X,Y).
differs :- candidate(X,Y), not closed(X,Y).
answer(true) :- not differs.
#show answer/1.
