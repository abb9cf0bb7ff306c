<?xml version="1.0" encoding="UTF-8"?>
<library>
  <shelf topic="sea">
    <book year="1851"><title>Moby-Dick</title><author>Herman Melville</author></book>
    <book year="1883"><title>Treasure Island</title><author>Robert Louis Stevenson</author></book>
  </shelf>
  <shelf topic="science">
    <book year="1818"><title>Frankenstein</title><author>Mary Shelley</author></book>
    <box>
      <book year="1865"><title>De la Terre à la Lune</title><author>Jules Verne</author></book>
      <book year="1895"><title>The Time Machine</title><author>H. G. Wells</author></book>
    </box>
  </shelf>
  <shelf topic="returns"/>
</library>
