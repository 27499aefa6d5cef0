!> Draw counter-based random numbers. Draw n of a stream depends on the seed and on n alone, so the
!> results do not depend on how the work is divided.
module offtrend_random
   use, intrinsic :: iso_fortran_env, only: int64, real64
   implicit none(type, external)
   private
   public :: draw_poisson, substream, uniform

   ! SplitMix64 (Steele, Lea and Flood, 2014), with its constants as signed integers.
   integer(int64), parameter :: increment = -7046029254386353131_int64
   integer(int64), parameter :: first_mixer = -4658895280553007687_int64
   integer(int64), parameter :: second_mixer = -7723592293110705685_int64
   integer, parameter :: precision_bits = 53, guide_bits = 12

contains

   !> Return draw number `counter` of a stream, as an integer of 53 random bits.
   elemental function uniform_bits(seed, counter) result(bits)
      integer(int64), intent(in) :: seed, counter
      integer(int64) :: bits

      bits = seed + counter*increment
      bits = ieor(bits, shiftr(bits, 30))*first_mixer
      bits = ieor(bits, shiftr(bits, 27))*second_mixer
      bits = shiftr(ieor(bits, shiftr(bits, 31)), 64 - precision_bits)
   end function uniform_bits

   !> Return draw number `counter` of a stream, which is uniform on [0, 1).
   elemental function uniform(seed, counter) result(draw)
      integer(int64), intent(in) :: seed, counter
      real(real64) :: draw

      draw = uniform_bits(seed, counter)*2.0_real64**(-precision_bits)
   end function uniform

   !> Return a seed for a new stream, made from draw number `counter` of this one.
   elemental function substream(seed, counter) result(own)
      integer(int64), intent(in) :: seed, counter
      integer(int64) :: own

      own = uniform_bits(seed, counter)
   end function substream

   !> Fill `counts` with Poisson draws, by inverting the draws of a stream after number `offset`.
   pure subroutine draw_poisson(mean, seed, offset, counts)
      real(real64), intent(in) :: mean
      integer(int64), intent(in) :: seed, offset
      real(real64), contiguous, intent(out) :: counts(:)
      real(real64) :: reach, lowest

      ! Counts further out are too rare for a 53-bit draw to reach.
      reach = 9*sqrt(mean) + 12
      lowest = aint(max(0.0_real64, mean - reach))
      call invert_poisson(mean, lowest, int(mean + reach - lowest), seed, offset, counts)
   end subroutine draw_poisson

   pure subroutine invert_poisson(mean, lowest, last, seed, offset, counts)
      real(real64), intent(in) :: mean, lowest
      integer, intent(in) :: last
      integer(int64), intent(in) :: seed, offset
      real(real64), contiguous, intent(out) :: counts(:)
      real(real64) :: cumulative(0:last), values(0:last), mass
      integer(int64) :: bounds(0:last), draw, slot, filled
      integer :: guide(0:2**guide_bits), step, sample

      mass = 1
      cumulative(0) = mass
      values(0) = lowest
      do step = 1, last
         values(step) = lowest + step
         mass = mass*(mean/values(step))
         cumulative(step) = cumulative(step - 1) + mass
      end do
      ! In the draws' own units, so that the search needs no floating point.
      bounds = ceiling(cumulative/cumulative(last)*2.0_real64**precision_bits, int64)

      ! The guide starts each search at, or just short of, its answer (Chen and Asau, 1974).
      filled = 0
      do step = 0, last
         slot = shiftr(bounds(step) - 1, precision_bits - guide_bits)
         guide(filled:slot) = step
         filled = max(filled, slot + 1)
      end do

      do sample = 1, size(counts)
         draw = uniform_bits(seed, offset + sample)
         step = guide(shiftr(draw, precision_bits - guide_bits))
         do while (bounds(step) <= draw)
            step = step + 1
         end do
         counts(sample) = values(step)
      end do
   end subroutine invert_poisson

end module offtrend_random
