// The form that selects records. The API refuses an empty parameter, so those are left out.

const form = document.getElementById("selection");
const fields = [...form.querySelectorAll("input")];
const given = new URLSearchParams(location.search);
for (const field of fields) field.value = given.get(field.name) ?? "";
form.hidden = false;

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const wanted = new URLSearchParams(given);
  for (const name of ["cursor", "offset"]) wanted.delete(name);
  for (const { name, value } of fields) {
    if (value.trim()) wanted.set(name, value.trim());
    else wanted.delete(name);
  }
  location.search = wanted;
});
