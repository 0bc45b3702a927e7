*ng_script
* Hands the command's words to ngcorner-inside in a file, so that no shell reads them, and runs the script that
* it leaves in their place.
.control
setcs ngcorner_file = "`mktemp`"
if $?ngcorner_output
  echo ":$ngcorner_output" > "$ngcorner_file"
else
  echo ":" > "$ngcorner_file"
end
foreach ngcorner_word $argv
  echo ":$ngcorner_word" >> "$ngcorner_file"
end
shell "$ngcorner_parts/ngcorner-inside" "$ngcorner_file"
source $ngcorner_file
shell rm -f "$ngcorner_file"
unset ngcorner_file
.endc
