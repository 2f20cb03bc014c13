# `make docs` builds the manual as a site. It loads nothing from another host.
site_name: myoedge
site_description: Surface EMG from the electrode to a model running on an Arduino
site_dir: build/site
use_directory_urls: false
strict: true

theme:
  name: readthedocs
  highlightjs: false # it would come from a CDN
  navigation_depth: 3
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guides:
      - guides/gripper.md
      - guides/hand.md
      - guides/gesture-hand.md
      - guides/rehabilitation-study.md
      - guides/own-network.md
  - Setting up:
      - Installing: building.md
      - Wiring and safety: wiring.md
      - Emulated boards: emulators.md
  - Commands:
      - All commands: commands.md
      - Watch and record:
          - doctor.md
          - scope.md
          - recording.md
          - collect.md
          - Other sketches and LSL: streaming.md
      - Train and score:
          - training.md
          - adapt.md
      - Drive a device:
          - standalone.md
          - faults.md
          - stillness.md
          - device.md
          - motor.md
          - effort.md
          - practice.md
          - Exports: exports.md
      - Study a muscle:
          - analyze.md
          - stimulation.md
      - Verify a board: hil.md
  - Python:
      - Python and notebooks: python.md
      - api.md
  - Formats and protocol:
      - files.md
      - studies.md
      - datasets.md
      - recipes.md
      - models.md
      - The wire protocol: protocol.md
  - Methods:
      - fixed-point.md
      - calibrate.md
      - torque.md
      - Evoked EMG: narx.md
      - wavelet.md
      - activity.md
      - frontend.md
      - benchmarks.md
  - Help:
      - glossary.md
      - troubleshooting.md
  - Contributing:
      - contributing.md
      - architecture.md
      - due.md
