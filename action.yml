name: Forerun
description: Fail a change that makes a page slower or breaks its budget, and write the job's summary.

inputs:
  target:
    description: The built site, as a folder, an HTML file, a URL or a recording. Without it, the action only puts forerun on the PATH.
  before:
    description: The version to compare the target with, such as the main branch's build.
  budget:
    description: A budget file, in Forerun's format or in Lighthouse's.
  flags:
    description: Flags for both checks, such as --spa or --report-only. Spaces and line breaks part them, and quotes mean nothing.
  diff-flags:
    description: Flags for the comparison alone, such as --page /blog/.
  budget-flags:
    description: Flags for the budget alone, such as --sitemap dist/sitemap.xml.

outputs:
  reports:
    description: A folder with summary.md, and with diff.html and budget.html for the checks that have run.
    value: ${{ steps.check.outputs.reports }}

runs:
  using: composite
  steps:
    - uses: actions/setup-go@v5
      with:
        go-version-file: ${{ github.action_path }}/go.mod
        cache-dependency-path: ${{ github.action_path }}/go.sum

    - name: Build Forerun
      shell: bash
      run: |
        go build -C "$GITHUB_ACTION_PATH" -buildvcs=false -o "$RUNNER_TEMP/forerun-bin/" ./cmd/forerun
        echo "$RUNNER_TEMP/forerun-bin" >> "$GITHUB_PATH"

    # The inputs come through the environment, so that none is ever read as a script.
    - name: Check the site
      id: check
      shell: bash
      env:
        TARGET: ${{ inputs.target }}
        BEFORE: ${{ inputs.before }}
        BUDGET: ${{ inputs.budget }}
        FLAGS: ${{ inputs.flags }}
        DIFF_FLAGS: ${{ inputs.diff-flags }}
        BUDGET_FLAGS: ${{ inputs.budget-flags }}
      run: |
        if [ -z "$TARGET$BEFORE$BUDGET" ]; then
          exit 0
        elif [ -z "$TARGET" ] || [ -z "$BEFORE$BUDGET" ]; then
          echo "::error::Forerun needs the input target, and with it before, budget or both."
          exit 2
        fi
        reports=$(mktemp -d "$RUNNER_TEMP/forerun-reports.XXXXXX")
        echo "reports=$reports" >> "$GITHUB_OUTPUT"
        worst=0

        # check NAME ARGUMENT... runs one check. A failure does not stop the next.
        check() {
          local name=$1 code=0
          shift
          forerun "$@" --markdown "$reports/$name.md" --html "$reports/$name.html" || code=$?
          if [ ! -s "$reports/$name.md" ]; then
            echo "### Forerun's $name check could not run: the job's log says why." > "$reports/$name.md"
          fi
          { cat "$reports/$name.md"; echo; } >> "$reports/summary.md"
          worst=$((code > worst ? code : worst))
        }

        set -f # the flags are split into words, and a * in them is for Forerun
        if [ -n "$BEFORE" ]; then
          check diff diff "$BEFORE" "$TARGET" $FLAGS $DIFF_FLAGS
        fi
        if [ -n "$BUDGET" ]; then
          page=("$TARGET")
          if [ -f "$TARGET" ] && [[ $TARGET =~ \.(har|zip|json)$ ]]; then
            page=(--replay "$TARGET")
          fi
          check budget load "${page[@]}" --clock virtual --network slow-4g --budget "$BUDGET" $FLAGS $BUDGET_FLAGS
        fi
        cat "$reports/summary.md" >> "$GITHUB_STEP_SUMMARY"
        exit "$worst"
