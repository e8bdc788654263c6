scdoc = find_program('scdoc', native: true)
foreach source : run_command('find', '.', '-name', '*.scd', check: true).stdout().split()
  page = fs.stem(source)
  custom_target(
    input: source,
    output: page,
    command: ['sh', '-c', 'cat "$1" && exec "$0"', scdoc, files('preamble')],
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach
