% A repair of a chain is a set of shops times a set of items.
shop(C,S) :- menu(C,S,_).
item(C,I) :- menu(C,_,I).
hole(C,S,I) :- shop(C,S), item(C,I), not menu(C,S,I).
{ open(C,S) } :- shop(C,S).
{ sold(C,I) } :- item(C,I).
row(C,S,I) :- open(C,S), sold(C,I).
kept(C,S,I) :- menu(C,S,I), row(C,S,I).
:- open(C,S), not kept(C,S,_).
:- sold(C,I), not kept(C,_,I).
shop_blocked(C,S) :- hole(C,S,I), sold(C,I), not open(C,S).
item_blocked(C,I) :- hole(C,S,I), open(C,S), not sold(C,I).
:- menu(C,S,I), not kept(C,S,I), not shop_blocked(C,S), not item_blocked(C,I).
