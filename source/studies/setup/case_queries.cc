#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/images/image.h>
#include <interflux/internal/studies/setup/case_queries.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  Definitions definitions_of(const Case &given)
  {
    std::string text;
    for (const auto &[name, value] : given.definitions)
      text += name + " = " + value.formula + ';';
    return Definitions(given.dimension, text);
  }

  Expression &definition_of(const std::string &name, Case &target)
  {
    std::vector<std::string> known;
    for (auto &[own, formula] : target.definitions)
      if (known.emplace_back(own) == name)
        return formula;
    throw InputError(
      "",
      "The name " + quote(name) + " is not in Definitions. " +
        (known.empty() ? "Define it there." : suggest(name, known)));
  }

  bool is_set(const Case::Source &source)
  {
    const auto *path = std::get_if<std::filesystem::path>(&source);
    return path == nullptr || !path->empty();
  }

  std::string name_of(const Case::Source &source)
  {
    const auto *path = std::get_if<std::filesystem::path>(&source);
    return path != nullptr ? path->string() : "array";
  }

  bool has_image(const Case &given)
  {
    const Case::Source &source = given.interface.file;
    return std::holds_alternative<std::filesystem::path>(source) ?
             is_image_file(name_of(source)) :
             std::holds_alternative<Image>(source);
  }

  bool has_labels(const Case &given)
  {
    return std::any_of(
      given.materials.begin(),
      given.materials.end(),
      [](const Case::Material &material) { return !material.labels.empty(); });
  }

  std::string key_with_grey(const Case::Coefficients &material,
                            const Case               &given)
  {
    const auto uses_grey = [&](const Expression &value) {
      if (value.empty() || value.function || !std::isnan(value.number()))
        return false;
      try
        {
          return (Formula::of(value, definitions_of(given)).state() &
                  with_grey) != 0;
        }
      catch (const InputError &)
        {
          // The check of the formula's own key reports its mistake.
          return false;
        }
    };
    return std::any_of(material.conductivity.begin(),
                       material.conductivity.end(),
                       uses_grey) ?
             "Conductivity" :
           uses_grey(material.reaction) ? "Reaction" :
           uses_grey(material.source)   ? "Source" :
           uses_grey(material.capacity) ? "Capacity" :
                                          "";
  }

  bool has_inside(const Case &given)
  {
    const auto is_all_outside = [&] {
      const Case::Coefficients &inside = given.inside;
      return has_image(given) && given.interface.threshold.empty() &&
             inside.conductivity.numbers() == std::vector{1.} &&
             inside.reaction.number() == 0 && inside.source.number() == 0 &&
             inside.power.empty() &&
             !key_with_grey(given.outside, given).empty();
    };
    return !given.interface.level_set.empty() ||
           (is_set(given.interface.file) && !has_labels(given) &&
            !is_all_outside());
  }

  Case::Domain::Shape shape_of(const Case::Domain &domain)
  {
    if (domain.shape != Case::Domain::automatic)
      return domain.shape;
    return domain.file.empty() ? Case::Domain::box : Case::Domain::mesh;
  }

  std::vector<Titled<Case::Coefficients>> materials_of(const Case &given)
  {
    std::vector<Titled<Case::Coefficients>> all;
    if (has_inside(given))
      all.push_back({"Inside", &given.inside, "inside"});
    for (const Case::Material &material : given.materials)
      all.push_back({title_of(material), &material, material.name});
    all.push_back({"Outside", &given.outside, "outside"});
    return all;
  }

  std::vector<Titled<Case::ContactLaw>> contacts_of(const Case &given)
  {
    std::vector<Titled<Case::ContactLaw>> all = {
      {"Interface", &given.interface}};
    for (const Case::Contact &contact : given.contacts)
      all.push_back({title_of(contact), &contact});
    return all;
  }

  std::vector<Titled<Case::Part>> parts_of(const Case &given)
  {
    std::vector<Titled<Case::Part>> all;
    if (is_set(given.interface.file) && !has_image(given))
      all.push_back({"Interface", &given.interface, "inside"});
    for (const Case::Material &material : given.materials)
      if (is_set(material.file))
        all.push_back({title_of(material), &material, material.name});
    return all;
  }

  std::string title_of(const Case::Material &material)
  {
    return "Material " + material.name;
  }

  std::string title_of(const Case::Contact &contact)
  {
    return "Contact " + contact.inside + ", " + contact.outside;
  }

  std::string title_of(const Case::Surface &surface)
  {
    return "Surface " + surface.name;
  }

  std::optional<double> constant_of(const Expressions &values,
                                    const Definitions &definitions)
  {
    if (values.size() != 1)
      return {};
    return Formula::of(values[0], definitions).constant();
  }

  bool is_void(const Case::Coefficients &material,
               const Definitions        &definitions)
  {
    return std::all_of(material.conductivity.begin(),
                       material.conductivity.end(),
                       [&](const Expression &entry) {
                         return constant_of(entry, definitions) == 0.;
                       });
  }
} // namespace Interflux::internal
