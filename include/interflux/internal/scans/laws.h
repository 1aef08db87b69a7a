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
    Index         voxel    = 0; ///< The one that conducts there, in a field.
    MaterialIndex material = 0; ///< Of that voxel.
    Vector3 normal = {}; ///< Out of the material, on a boundary or a contact.
    double  u      = 0;  ///< Only a conductivity reads this.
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

  /**
   * A contact that is more than a constant resistance. The flux q from its
   * inside to its outside obeys R q = drive(u inside, u outside). Several
   * threads may call its functions at once.
   */
  struct ContactCondition
  {
    MaterialIndex inside = 0;

    /// Without a `law`: R, and the jump J in the drive u inside - u outside +
    /// J.
    std::function<std::array<double, 2>(const Site &)> resistance_and_jump = {};

    /// The drive of a flux, for which R = 1, or of a partition, for which R =
    /// 0. It is NaN where it has no value.
    std::function<double(const Site &, double, double)> law = {};

    bool        is_partition = false;
    std::string key          = {}; ///< Of the law, for messages.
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

    /// f at a @p site that has the value @p u.
    double source_at(const Site &site, const double u) const
    {
      const LawOfU &law = source_laws[site.material];
      return law ? law.function(site, u) : sources[site.material](site);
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
      Datum              capacity = {}; ///< It counts only in time.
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

    /// Whether a reaction, a skin, a law of u or a time step may tie voxels to
    /// a value.
    bool has_ground() const
    {
      return has_supply_of_u || is_transient || any([](const Material &one) {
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

    /// That between two materials, or null if it is at most a constant
    /// resistance.
    const ContactCondition *contact(const MaterialIndex a,
                                    const MaterialIndex b) const
    {
      return contacts.empty() ? nullptr : contacts[a * n_materials() + b].get();
    }

    void set_contact(const MaterialIndex     outside,
                     const ContactCondition &condition)
    {
      contacts.resize(resistances.size());
      contacts[condition.inside * n_materials() + outside] =
        contacts[outside * n_materials() + condition.inside] =
          std::make_shared<const ContactCondition>(condition);
    }

    /// Whether there is any ContactCondition.
    bool has_contacts() const
    {
      return !contacts.empty();
    }

    /// Whether the links of a Network depend on u.
    bool links_follow_u() const
    {
      return has_conductivity_of_u || has_contact_of_u;
    }

    bool is_nonlinear() const
    {
      return has_supply_of_u || links_follow_u();
    }

    bool has_supply_of_u       = false; ///< Whether the Loads have a LawOfU.
    bool has_conductivity_of_u = false, has_contact_of_u = false;
    bool is_transient = false;

  private:
    std::vector<Material>                                materials;
    std::vector<double>                                  resistances;
    std::vector<std::shared_ptr<const ContactCondition>> contacts;
  };
} // namespace Interflux::internal::Scans

#endif
