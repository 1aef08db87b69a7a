#ifndef interflux_internal_studies_setup_case_queries_h
#define interflux_internal_studies_setup_case_queries_h

#include <interflux/internal/import/formulas/formula.h>
#include <interflux/problem/case.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal
{
  /// The names that the formulas of a case may use.
  Definitions definitions_of(const Case &given);

  /// The formula of a @p name among the definitions. Throws InputError without
  /// a key if there is none.
  Expression &definition_of(const std::string &name, Case &target);

  /// Whether a @p source names a file or holds an array.
  bool is_set(const Case::Source &source);

  /// The name of a source for messages: a file's path, or a word for an array.
  std::string name_of(const Case::Source &source);

  /// Whether the interface's source is an image, in a file or in memory.
  bool has_image(const Case &given);

  /// Whether any material is made of an image's labels.
  bool has_labels(const Case &given);

  /// The first of a @p material's keys whose formula uses `grey`, such as
  /// `Source`, or an empty text.
  std::string key_with_grey(const Case::Coefficients &material,
                            const Case               &given);

  /// Whether the material `inside` has a region. It has none in an image whose
  /// greys describe `outside`, unless it or a threshold is set.
  bool has_inside(const Case &given);

  /// What Case::Domain::automatic stands for.
  Case::Domain::Shape shape_of(const Case::Domain &domain);

  /// A member of a Case, with the words that messages call it by.
  template <typename Data>
  struct Titled
  {
    std::string title; ///< Such as `Inside` or `Material copper`.
    const Data *data;
    std::string name = {}; ///< Of a material.
  };

  /// The materials that have a region, from `inside` to `outside`.
  std::vector<Titled<Case::Coefficients>> materials_of(const Case &given);

  /// The interface's law, and then the contacts'.
  std::vector<Titled<Case::ContactLaw>> contacts_of(const Case &given);

  /// The regions that are solids from a file or from triangles.
  std::vector<Titled<Case::Part>> parts_of(const Case &given);

  /// The titles of the entries that have names.
  std::string title_of(const Case::Material &material);
  std::string title_of(const Case::Contact &contact);
  std::string title_of(const Case::Surface &surface);

  /// The value of a list of one formula that depends on no variable.
  std::optional<double> constant_of(const Expressions &values,
                                    const Definitions &definitions);

  /// Returns `work()`, and gives any InputError the @p key.
  template <typename Work>
  auto with_key(const std::string &key, const Work &work)
  {
    try
      {
        return work();
      }
    catch (const InputError &error)
      {
        throw InputError(key, error.what());
      }
  }

  /// Whether the conductivity of a @p material is zero.
  bool is_void(const Case::Coefficients &material,
               const Definitions        &definitions);
} // namespace Interflux::internal

#endif
