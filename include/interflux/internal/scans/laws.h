#ifndef interflux_internal_scans_laws_h
#define interflux_internal_scans_laws_h

#include <interflux/internal/scans/microstructure.h>

#include <functional>
#include <optional>
#include <string>

namespace Interflux::internal::Scans
{
  /// Where a coefficient or a condition is read.
  struct Site
  {
    Vector3       point    = {};
    Index         voxel    = 0;  ///< The one that conducts there, in a field.
    MaterialIndex material = 0;  ///< Of that voxel.
    Vector3       normal   = {}; ///< Out of the material, on a boundary.
  };

  /// A number, or a function that several threads may call at once.
  struct Datum
  {
    double                              constant = 0;
    std::function<double(const Site &)> function = {}; ///< If set, it counts.

    double operator()(const Site &site) const
    {
      return function ? function(site) : constant;
    }

    bool is_zero() const
    {
      return !function && constant == 0;
    }
  };

  /// A flux or a source that depends on u.
  struct LawOfU
  {
    /// Several threads may call it at once. It is NaN where it has no value.
    std::function<double(const Site &, double)> function = {};
    std::string                                 key = {}; ///< For messages.

    explicit operator bool() const
    {
      return static_cast<bool>(function);
    }
  };

  /// A condition on a face of the image or on the skin of a void, for the
  /// outward flux v·n.
  struct Condition
  {
    enum Kind
    {
      value,   ///< u = data
      flux,    ///< v·n = data
      transfer ///< v·n = coefficient (u - data)
    };

    Kind   kind        = flux;
    Datum  data        = {};
    Datum  coefficient = {};
    LawOfU law =
      {}; ///< If set, it is v·n, and the rest is as for an insulated boundary.

    bool is_insulated() const
    {
      return kind == flux && data.is_zero() && !law;
    }
  };

  /// Boundaries are numbered from the image's faces on. The skin of the void m
  /// has this number plus m.
  inline constexpr unsigned int first_skin = 6;

  /// What drives one solve.
  struct Loads
  {
    std::vector<Condition> conditions;  ///< By boundary.
    std::vector<Datum>     sources;     ///< f, by material.
    std::vector<LawOfU>    source_laws; ///< Likewise, where f depends on u.

    /// Whether a @p material has no source of either kind.
    bool is_passive(const MaterialIndex material) const
    {
      return sources.empty() ||
             (sources[material].is_zero() && !source_laws[material]);
    }

    /// Whether there is any source or prescribed flux.
    bool has_load() const
    {
      return !std::all_of(
               sources.begin(), sources.end(), std::mem_fn(&Datum::is_zero)) ||
             std::any_of(
               conditions.begin(), conditions.end(), [](const Condition &one) {
                 return one.kind == Condition::flux && !one.data.is_zero();
               });
    }

    /// Whether any skin ties u to another value than zero.
    bool has_ambient() const
    {
      return std::any_of(conditions.begin() + first_skin,
                         conditions.end(),
                         [](const Condition &one) {
                           return one.kind != Condition::flux &&
                                  !one.data.is_zero();
                         });
    }

    /// Hold some @p boundaries at one @p value.
    void hold(const std::vector<unsigned int> &boundaries, const double value)
    {
      for (const unsigned int boundary : boundaries)
        conditions[boundary] = {Condition::value, {value}};
    }
  };

  /// The coefficients of the materials and of their contacts, which all solves
  /// on an image share.
  class Laws
  {
  public:
    struct Material
    {
      /// One entry, or one for each direction. A zero makes a void.
      std::vector<Datum> conductivity;
      Datum              reaction = {};
      /// Of a void whose skin has a condition: the flux through it for a unit
      /// of u. That is zero for a prescribed flux, and infinite for a value.
      std::optional<Datum> skin = {};

      bool varies() const
      {
        return std::any_of(
          conductivity.begin(), conductivity.end(), [](const Datum &entry) {
            return bool(entry.function);
          });
      }

      /// Whether the conductivity is one constant number.
      bool is_scalar() const
      {
        return conductivity.size() == 1 && !varies();
      }
    };

    /// Scalar conductivities, perfect contacts and insulated skins.
    explicit Laws(const std::vector<double> &conductivities)
      : resistances(conductivities.size() * conductivities.size())
    {
      for (const double conductivity : conductivities)
        materials.push_back({{Datum{conductivity}}});
    }

    unsigned int n_materials() const
    {
      return materials.size();
    }

    Material &operator[](const MaterialIndex m)
    {
      return materials[m];
    }

    const Material &operator[](const MaterialIndex m) const
    {
      return materials[m];
    }

    bool conducts(const MaterialIndex m) const
    {
      return !materials[m].conductivity[0].is_zero();
    }

    /// Whether any material passes a @p test.
    template <typename Test>
    bool any(const Test &test) const
    {
      return std::any_of(materials.begin(), materials.end(), test);
    }

    /// Whether each conductivity is one constant number.
    bool is_scalar() const
    {
      return std::all_of(
        materials.begin(), materials.end(), std::mem_fn(&Material::is_scalar));
    }

    /// Whether the skin of any void has a condition.
    bool has_skins() const
    {
      return any([](const Material &one) { return one.skin.has_value(); });
    }

    /// Whether a reaction, a skin or a law of u may tie voxels to a value.
    bool has_ground() const
    {
      return is_nonlinear || any([](const Material &one) {
               return !one.reaction.is_zero() ||
                      (one.skin && !one.skin->is_zero());
             });
    }

    double resistance(const MaterialIndex a, const MaterialIndex b) const
    {
      return resistances[a * n_materials() + b];
    }

    void set_resistance(const MaterialIndex a,
                        const MaterialIndex b,
                        const double        value)
    {
      resistances[a * n_materials() + b] = value;
      resistances[b * n_materials() + a] = value;
    }

    bool is_nonlinear = false; ///< Whether the Loads have a LawOfU.

  private:
    std::vector<Material> materials;
    std::vector<double>   resistances;
  };
} // namespace Interflux::internal::Scans

#endif
