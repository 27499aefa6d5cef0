!> Counter-based random numbers: draw n of a stream depends on the seed and on n alone, so the
!> results do not depend on how the work is divided.
module offtrend_random
   use, intrinsic :: iso_fortran_env, only: int64, real64
   implicit none(type, external)
   private
   public :: uniform, draw_poisson

   ! SplitMix64 (Steele, Lea and Flood, 2014), with its constants as signed integers.
   integer(int64), parameter :: increment = -7046029254386353131_int64
   integer(int64), parameter :: first_mixer = -4658895280553007687_int64
   integer(int64), parameter :: second_mixer = -7723592293110705685_int64
   integer, parameter :: guide_size = 2048

contains

   !> Draw number `counter` of a stream, in [0, 1).
   elemental function uniform(seed, counter) result(draw)
      integer(int64), intent(in) :: seed, counter
      real(real64) :: draw
      integer(int64) :: bits

      bits = seed + counter*increment
      bits = ieor(bits, shiftr(bits, 30))*first_mixer
      bits = ieor(bits, shiftr(bits, 27))*second_mixer
      bits = ieor(bits, shiftr(bits, 31))
      draw = real(shiftr(bits, 11), real64)*2.0_real64**(-53)
   end function uniform

   !> Poisson counts, by inverting the draws of a stream that follow number `offset`.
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
      real(real64) :: cumulative(0:last), mass, draw
      integer :: guide(0:guide_size - 1), slot, step, sample

      mass = 1
      cumulative(0) = mass
      do step = 1, last
         mass = mass*(mean/(lowest + step))
         cumulative(step) = cumulative(step - 1) + mass
      end do
      mass = cumulative(last)
      cumulative = cumulative/mass

      ! The guide starts each search at, or just short of, its answer (Chen and Asau, 1974).
      step = 0
      do slot = 0, guide_size - 1
         do while (cumulative(step) <= real(slot, real64)/guide_size)
            step = step + 1
         end do
         guide(slot) = step
      end do

      do sample = 1, size(counts)
         draw = uniform(seed, offset + sample)
         step = guide(int(draw*guide_size))
         do while (cumulative(step) <= draw)
            step = step + 1
         end do
         counts(sample) = lowest + step
      end do
   end subroutine invert_poisson

end module offtrend_random
