# Settings for openapi-python-client; see scripts/sdk.
project_name_override: ninefold-client
package_name_override: ninefold_client
docstrings_on_attributes: true
literal_enums: true
use_path_prefixes_for_title_model_names: false
# The generator knows a file by this one type. Every type of file that the spec names needs a line.
content_type_overrides:
  text/csv: application/octet-stream
  text/tab-separated-values: application/octet-stream
  text/xml: application/octet-stream
  application/xml: application/octet-stream
  application/vnd.ms-excel: application/octet-stream
  application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: application/octet-stream
