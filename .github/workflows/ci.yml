name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # as root, since the script installs chromium with apt
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
