# The file of Boulieri and others (2018). It states no licence, so it is fetched and never committed.
url: https://github.com/aretib/bayes_mixture
commit: 34518bcaed57a16327e526d5df52fab4bed61f63
folder: data
sha256:
  bm-data.rds: 18cd7fda2d7556054c524c6851f1696a37cea564c695b9343dd25246c633509a
