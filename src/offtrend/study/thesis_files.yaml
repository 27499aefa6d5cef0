# The files of Redman (2017). They state no licence, so they are fetched and never committed here.
url: https://github.com/michaelaredman/Masters-Project
commit: 2958387eff15a5a5244a020cadddad84f9cb6de1
folder: data
sha256:
  "csv/adjacency.csv": e3f4626cd9e6013f169294395874d8e7add190d0c1465a4244870621dcf761e6
  "csv/expected.csv": 37a59a0d1b318ce871609d2c2b13eb11d7d651896aeec5a4430bc234b5f3eb68
  "csv/prefUnusual.csv": 2d60ef4a35c25c3da3e07ff97d957ea6993f33e086bb0e117121132cf4c82243
  "csv/simulated.csv": a80cb2452d940834db3ac1c1d34ae55c4e029dc41a8507ec36b0bc0ad746a790
  "csv/simulated_spatial_corr.csv": 12059f27c136ff10596349680046375971896899dc4d34a788fef5c3f28382e0
  "csv/unusual.csv": 63b81a8c40751a79b1ab28a5a3d4093a0defce3c622c627fd2d74b7b2ddb55bc
  "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).dbf": 274fcf7019201bddef0cfba65e840e3fa419b7094931f72d464b204f1145b5de
  "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp": 4d108dfdc3835820f476f822ed0cc2025d2fd568cae078f8ae1aee2f18c8560d
  "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shx": dbb999a0895a4abc0a37c2889d0d3a3c7e59a7b65c143cf4357a9f1fd9c89b24
