# The manual as a site. `make docs` builds it into site/, and `make docs-serve` shows it.
site_name: wsnlab
site_description: Compare and tune the algorithms that place wireless sensors.
strict: true
exclude_docs: /tools/
hooks: [docs/tools/site_hooks.py]
watch: [docs/tools]

# With `strict`, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site must fetch nothing from outside. So it has no web font, and no `repo_url`, whose
# figures the theme would ask its host for.
theme:
  name: material
  font: false
  icon:
    logo: material/access-point-network
  palette:
    primary: teal
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
extra:
  polyfills: [iframe-worker.js]
plugins:
  - offline
  - search:
      separator: '[\s,:!=\[\]()"`/]+|\.(?!\d)|(?<=\w)-(?=\w)'

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/first-study.md
      - tutorials/first-algorithm.md
      - tutorials/first-cluster.md
      - tutorials/first-placement.md
  - How-to guides:
      - Research:
          - how-to/pose-a-published-problem.md
          - how-to/sweep.md
          - how-to/write-an-algorithm.md
          - how-to/tune.md
          - how-to/change-the-objective.md
          - how-to/define-a-problem.md
          - how-to/find-trade-offs.md
          - how-to/work-in-python.md
          - how-to/write-a-paper.md
          - how-to/share-results.md
      - Clusters:
          - how-to/set-up-a-cluster.md
          - how-to/submit-a-study.md
          - how-to/use-slurm.md
          - how-to/track-in-mlflow.md
      - Planning:
          - how-to/plan-a-network.md
          - how-to/keep-to-a-budget.md
          - how-to/place-gateways.md
          - how-to/place-beacons.md
          - how-to/place-cameras.md
          - how-to/place-masts.md
          - how-to/cover-lines-and-polygons.md
          - how-to/audit-and-amend.md
          - how-to/choose-from-a-table.md
      - Development:
          - contributing.md
  - Reference:
      - reference/commands.md
      - reference/study-file.md
      - reference/problems.md
      - reference/deployment.md
      - reference/radio.md
      - reference/site-files.md
      - reference/algorithms.md
      - reference/standard-benchmark.md
      - reference/report.md
      - reference/placement-files.md
      - reference/mlflow.md
      - reference/python.md
      - reference/limits.md
      - reference/glossary.md
  - Explanation:
      - Methods:
          - explanation/fair-comparisons.md
          - explanation/tuning.md
          - explanation/placing.md
          - explanation/true-area.md
          - explanation/bounds.md
          - architecture.md
      - Measurements:
          - explanation/results.md
          - explanation/reproduction.md
          - explanation/performance.md
