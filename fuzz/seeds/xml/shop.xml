<r xmlns:p="urn:p" xml:lang="en"><a n="1" xml:id="k"><b>tea</b><b>2.5</b><!--c--></a>
<a n="2"><a p:n="-3"><b/>é𝄞<![CDATA[<&]]>&#65;</a><?t d?><b>tea</b></a><p:c xmlns="urn:d"><b n=""/></p:c></r>
