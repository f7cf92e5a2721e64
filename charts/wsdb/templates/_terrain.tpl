{{/* These take the root. */}}

{{- define "wsdb.terrainMarker" -}}
/terrain/.fetched-{{ .Values.terrain.region | sha256sum | trunc 8 }}
{{- end -}}

{{/* At most how many tiles the region has. Where that is not known, the country's number. */}}
{{- define "wsdb.tiles" -}}
{{- $known := .Files.Get "files/tiles.yaml" | fromYaml -}}
{{- $tiles := 0 -}}
{{- if regexMatch "^[-0-9]" .Values.terrain.region -}}
  {{- $parts := splitList "," .Values.terrain.region -}}
  {{- $south := index $parts 0 | float64 }}{{ $west := index $parts 1 | float64 -}}
  {{- $north := index $parts 2 | float64 }}{{ $east := index $parts 3 | float64 -}}
  {{- if lt $east $west }}{{ $east = addf $east 360 }}{{ end -}}
  {{- $reachDeg := divf $known.reachKm 111 -}}
  {{- /* A degree of longitude is over half one of latitude up to 55°, and over a quarter in Alaska. */ -}}
  {{- $sideDeg := mulf $reachDeg (gt $north 55.0 | ternary 4 2) -}}
  {{- $rows := sub (addf $north $reachDeg | ceil) (subf $south $reachDeg | floor) -}}
  {{- $tiles = mul $rows (sub (addf $east $sideDeg | ceil) (subf $west $sideDeg | floor)) -}}
{{- else -}}
  {{- /* In reverse order, a name comes before any that it begins with. */ -}}
  {{- $names := keys $known.regions | sortAlpha | reverse | join "|" | printf "\\b(%s)\\b" -}}
  {{- $words := regexReplaceAll "( |,|\\band\\b)+" (.Values.terrain.region | lower | replace "." "") " " -}}
  {{- range regexFindAll $names $words -1 }}{{ $tiles = add $tiles (get $known.regions .) }}{{ end -}}
  {{- if or (not $tiles) (regexReplaceAll $names $words "" | trim) }}{{ $tiles = $known.country }}{{ end -}}
{{- end -}}
{{- min $tiles $known.country -}}
{{- end -}}

{{/* The whole GiB that those tiles take at `each` MB, with a fifth to spare. Takes a dict of `root` and `each`. */}}
{{- define "wsdb.terrainGi" -}}
{{- $mb := get (.root.Files.Get "files/tiles.yaml" | fromYaml) .each -}}
{{- divf (mulf (include "wsdb.tiles" .root) $mb 1.2) 1073.7 | ceil | int -}}
{{- end -}}

{{/* Never under `terrain.size`, because a claim cannot shrink. */}}
{{- define "wsdb.claimSize" -}}
{{- $size := .Values.terrain.size -}}
{{- $gi := mulf (regexFind "[0-9]+" $size) (get (dict "Mi" 0.001 "Gi" 1 "Ti" 1024) (trunc -2 $size)) -}}
{{- $neededGi := include "wsdb.terrainGi" (dict "root" . "each" "packedMb") -}}
{{- lt $gi (float64 $neededGi) | ternary (printf "%sGi" $neededGi) $size -}}
{{- end -}}

{{/* What a pod's own prepared copy takes. It is empty for a claim whose tiles the chart has not seen. */}}
{{- define "wsdb.preparedSize" -}}
{{- if .Values.terrain.preparedSize -}}
{{ .Values.terrain.preparedSize }}
{{- else if not .Values.terrain.existingClaim -}}
{{ include "wsdb.terrainGi" (dict "root" . "each" "preparedMb") }}Gi
{{- end -}}
{{- end -}}

{{- define "wsdb.countrysPreparedSize" -}}
{{- $country := dict "Files" .Files "Values" (dict "terrain" (dict "region" "")) -}}
{{ include "wsdb.terrainGi" (dict "root" $country "each" "preparedMb") }}Gi
{{- end -}}
