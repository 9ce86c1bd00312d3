# pygeoapi's configuration. lsafire/service/site.py adds the title, the limits and the collections.
server:
  bind: {host: 127.0.0.1, port: 5000}
  url: http://127.0.0.1:5000
  mimetype: application/json; charset=UTF-8
  encoding: utf-8
  languages: [en-US]
  map: {url: "", attribution: ""}

logging:
  level: ERROR

metadata:
  identification:
    description: >-
      Fire pixels, fire radiative power, emissions and fire risk from Meteosat, by the methods of
      the LSA SAF. lsafire is independent of EUMETSAT.
    keywords: [wildfire, Meteosat, SEVIRI, MTG, FCI, fire radiative power, fire weather index]
    url: ""
    terms_of_service: ""
  license: {name: "", url: ""}
  provider: {name: "", url: ""}
  contact: {name: ""}
