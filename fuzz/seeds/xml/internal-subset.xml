<?xml version="1.0" encoding="ISO-8859-1" standalone="no"?>
<!DOCTYPE a PUBLIC "-//x" "a.dtd" [
<!ELEMENT a ((b|c)*,d?)><!ELEMENT b (#PCDATA|c)*><!NOTATION n SYSTEM "n">
<!ENTITY t "x&#38;amp;"><!ENTITY e "<b c='&t;'>&t;</b>"><!ENTITY u SYSTEM "u" NDATA n>
<!ENTITY % p "<!ATTLIST a k ID #IMPLIED s (x|y) 'x' xmlns:q CDATA #FIXED 'urn:q'>">%p;<!--c--><?p d?>
]>
<a k=" 1 ">&e;&lt;<q:d/></a>
