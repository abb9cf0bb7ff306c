<shop>
  <book><title>Emma</title></book>
  <book><title>Ulysses</title></book>
</shop>
