<!DOCTYPE a SYSTEM "a.dtd"><a>&e;</a>
--dtd
<?xml encoding="UTF-8"?><!ENTITY % on "INCLUDE"><!ENTITY % t "NMTOKENS">
<![%on;[<!ATTLIST a b %t; " x  y "><!ENTITY e "%on;<b/>">]]><![IGNORE[<![ ]]>]]>
