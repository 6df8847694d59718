<?xml version="1.0" encoding="UTF-8"?>
<net version="1.16">
  <location netOffset="-500000.00,-4000000.00" projParameter="+proj=utm +zone=32 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"/>
  <edge id=":c_0" function="internal"><lane id=":c_0_0" index="0" speed="10" length="9"/></edge>
  <edge id="-12#0" from="w" to="c" name="Weststraße">
    <lane id="-12#0_0" index="0" allow="pedestrian" speed="2" length="200"/>
    <lane id="-12#0_1" index="1" allow="bus" speed="15" length="200"/>
    <lane id="-12#0_2" index="2" disallow="pedestrian tram" speed="15" length="200"/>
  </edge>
  <edge id="tiny" from="c" to="d"><lane id="tiny_0" index="0" speed="15" length="0.1"/></edge>
  <edge id="east" from="d" to="e" shape="5,0 150,10 295,0"><lane id="east_0" index="0" speed="15" length="300"/></edge>
  <edge id="south" from="d" to="s"><lane id="south_0" index="0" speed="15" length="150"/></edge>
  <edge id="north" from="c" to="n"><lane id="north_0" index="0" speed="10" length="100"/></edge>
  <edge id="-north" from="n" to="c"><lane id="-north_0" index="0" speed="10" length="100"/></edge>
  <edge id="yard" from="s" to="c"><lane id="yard_0" index="0" speed="10" length="150"/></edge>
  <edge id="tram" from="e" to="n"><lane id="tram_0" index="0" disallow="all" speed="10" length="320"/></edge>
  <junction id="w" x="-200" y="0"/>
  <junction id="c" x="0" y="0"/>
  <junction id="d" x="0.1" y="0"/>
  <junction id="e" x="300" y="0"/>
  <junction id="n" x="0" y="100"/>
  <junction id="s" x="0" y="-150"/>
  <connection from="-12#0" to="tiny" fromLane="2" toLane="0" via=":c_0_0"/>
  <connection from="-12#0" to="north" fromLane="1" toLane="0"/>
  <connection from="-north" to="tiny" fromLane="0" toLane="0"/>
  <connection from="-north" to="north" fromLane="0" toLane="0"/>
  <connection from="north" to="-north" fromLane="0" toLane="0"/>
  <connection from="tiny" to="east" fromLane="0" toLane="0"/>
  <connection from="tiny" to="south" fromLane="0" toLane="0"/>
  <connection from="south" to="yard" fromLane="0" toLane="0"/>
  <connection from=":c_0" to="tiny" fromLane="0" toLane="0"/>
</net>
