# A Peltier pyranometer and no mount. Change the name and the site, then run `suntrack doctor`.
station: peltier-roof
site: {latitude: 32.22969, longitude: -110.95534, elevation_m: 786, timezone: America/Phoenix}
data_dir: /var/lib/suntrack

sensors:
  global:                            # or poa with a plane, or any other name for an extra channel
    kind: peltier
    adc: {chip: ads1115, address: 0x48, input: 0-1, range_v: 0.512}    # differential: it goes negative at night
    thermometer:                     # on the cold face
      chip: lm35
      adc: {chip: ads1115, address: 0x48, input: 2}
    w_per_m2_per_mv: 3.5             # used until the channel is calibrated
