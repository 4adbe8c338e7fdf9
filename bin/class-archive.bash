# shellcheck shell=bash
# Part of bin/medallion. Java starts twice as fast from an archive of the jars' parsed classes.
# A run without one lists the classes that it loads, and the archive is made once it has ended.

# use_class_archive JAVA JARS COMMAND adds to the array "options". JARS must begin the class
# path. Whatever goes wrong, Java runs without an archive.
use_class_archive() {
  local java=$1 path=$2 command=$3 jars folder archive
  local cache=${MEDALLION_CACHE:-${XDG_CACHE_HOME:-${HOME:-/nonexistent}/.cache}/medallion}
  [ "$cache" != off ] || return 0
  # Java 17 can crash when an agent or Flight Recorder rewrites classes that come from an archive.
  case "${JAVA_OPTS:-} ${JAVA_TOOL_OPTIONS:-} ${JDK_JAVA_OPTIONS:-}" in
    *-javaagent* | *-agentlib* | *-agentpath* | *FlightRecord* | *-Xshare* | *Archive*) return 0 ;;
  esac

  IFS=: read -r -a jars <<<"$path"
  # An installation has one folder. The archive's name changes with Java and with any jar.
  folder=$cache/classes-$(cksum <<<"$java $path" | tr -c '0-9\n' -) || return 0
  # shellcheck disable=SC2012
  archive=$(LC_ALL=C TZ=UTC ls -ilnL "$(command -v "$java")" "${jars[@]}" 2>/dev/null |
    cksum | tr -c '0-9\n' -).jsa || return 0
  if [ -O "$folder" ] && [ -f "$folder/$archive" ]; then
    touch "$folder" 2>/dev/null || true
    options+=("-XX:SharedArchiveFile=$folder/$archive" '-Xlog:cds*=off')
  elif [[ $command == run || $command == demo ]] && (umask 077 && mkdir -p "$folder") 2>/dev/null &&
    [ -O "$folder" ] && [ -w "$folder" ]; then
    options+=("-XX:DumpLoadedClassList=$folder/$$.list")
    make_class_archive "$java" "$path" "$folder" "$archive" </dev/null >/dev/null 2>&1 &
  fi
}

# The launcher becomes Java, so $$ lives as long as the run.
make_class_archive() {
  local java=$1 path=$2 folder=$3 archive=$4
  set +e
  while kill -0 $$; do sleep 1; done
  cd "$folder" || return
  find . -maxdepth 1 -name making -mmin +60 -exec rm -r {} +
  # A run that committed nothing has loaded too little to be worth keeping.
  if [ ! -f "$archive" ] && grep -q 'DeltaOperations.StreamingUpdate' $$.list && mkdir making; then
    rm -f ./*.jsa
    # A killed run may have left half of a line.
    sed '$d' $$.list >making/list
    CLASSPATH=$path nice -n 19 "$java" -Xshare:dump -Xmx1g -XX:SharedClassListFile=making/list \
      -XX:SharedArchiveFile=making/archive >log 2>&1 && mv making/archive "$archive"
    rm -rf making
    find .. -maxdepth 1 -name 'classes-[0-9]*-[0-9]*' -mtime +14 -exec rm -rf {} +
  fi
  rm -f $$.list
}
