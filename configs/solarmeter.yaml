# A solarmeter and no mount. Change the name and the site, then run `suntrack doctor`.
station: solarmeter-roof
site: {latitude: 32.22969, longitude: -110.95534, elevation_m: 786, timezone: America/Phoenix}
data_dir: /var/lib/suntrack

sensors:
  global:                            # or poa with a plane, or any other name for an extra channel
    kind: solarmeter
    meter: {chip: ina219, address: 0x40, shunt_ohm: 0.1}
    mosfet: {pin: 26}                # high shorts the cell; pull the gate down with 10 kΩ
    settle_s: 0.02
    efficiency: 0.16
    area_m2: 0.004056
    concentration: 1                 # suns, behind a concentrator; it widens the limit tests
